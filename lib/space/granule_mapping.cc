#include "lib/space/granule_mapping.h"

#include <algorithm>

#include "lib/space/budget.h"
#include "lib/space/observer.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"

namespace fbf::internal {
namespace {

// How many granules from `start` on are all mapped, or all not, up to `most`.
size_t count_alike(const char* start, size_t most, bool mapped) {
  size_t count = 0;
  while (count < most) {
    const char* const granule = start + count * kGranule;
    const size_t first = Region::offset_of(granule) / kGranule % kWordBits;
    const Word word = chunk_of(granule).mapped.load(kRelaxed);
    const size_t here = trailing_ones((mapped ? word : ~word) >> first);
    count += here;
    if (first + here != kWordBits) break;
  }
  return std::min(count, most);
}

os::Placement map_granules(char* start, size_t count) {
  const os::Placement placement = reserve_at(start, count * kGranule);
  if (placement != os::Placement::kDone) return placement;
  observe_mapping(start, count * kGranule);
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    Region::of(start).chunks[chunk].mapped.fetch_or(granules, kRelaxed);
  });
  return placement;
}

// Saves system calls by mapping an eighth of the heap at a time, up to a chunk.
bool map_with_more(char* start, size_t count) {
  char* const end = start + count * kGranule;
  const size_t step = bit(highest_bit(
      std::clamp(reserved_bytes.value() / 8, 4 * kGranule, kChunkBytes)));
  const size_t more = -Region::offset_of(end) % step / kGranule;
  if (more == 0 || !claim_granules(end, more)) return false;
  const bool done = count_alike(end, more, false) == more &&
                    map_granules(start, count + more) == os::Placement::kDone;
  release_as_it_was(end, more);
  return done;
}

// Finds the first granule that another mapping covers, by halves, and maps
// those before it. Returns how many they are.
size_t map_up_to_the_obstacle(char* start, size_t count) {
  size_t done = 0;
  for (size_t step = count; step != 0;) {
    step = std::min(step, count - done);
    if (step != 0 &&
        map_granules(start + done * kGranule, step) == os::Placement::kDone) {
      done += step;
    } else {
      step /= 2;
    }
  }
  return done;
}

}  // namespace

os::Placement map_run(char* start, size_t count) {
  for (size_t done = count_alike(start, count, true); done != count;
       done += count_alike(start + done * kGranule, count - done, true)) {
    char* const gap = start + done * kGranule;
    const size_t length = count_alike(gap, count - done, false);
    if (done + length == count && map_with_more(gap, length)) break;
    const os::Placement placement = map_granules(gap, length);
    if (placement == os::Placement::kNoMemory) {
      release_as_it_was(start, count);
      return placement;
    }
    if (placement == os::Placement::kOccupied) {
      const size_t mapped = map_up_to_the_obstacle(gap, length);
      if (mapped == length) continue;
      const size_t lost = done + mapped;
      release_as_it_was(start, lost);
      release_as_it_was(start + (lost + 1) * kGranule, count - lost - 1);
      return placement;
    }
  }
  return os::Placement::kDone;
}

void map_as_barrier(char* granule) {
  if (Region::offset_of(granule) == 0 || !claim_granules(granule, 1)) return;
  if (!is_mapped(granule)) map_granules(granule, 1);
  release_as_it_was(granule, 1);
}

void note_unmapped(char* start, size_t count) {
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    Region::of(start).chunks[chunk].mapped.fetch_and(~granules, kRelaxed);
  });
}

bool unmap_clean_granules() {
  bool any = false;
  const auto unmap = [&](char* start, size_t count) {
    if (!claim_granules(start, count)) return;
    // Asked again, since they may have been used or unmapped before the claim.
    if (count_dirty(start, count) == 0 &&
        count_alike(start, count, true) == count) {
      observe_unmapping(start, count * kGranule);
      if (os::unmap(start, count * kGranule)) {
        note_unmapped(start, count);
        reserved_bytes.subtract(count * kGranule);
        any = true;
      } else {
        observe_mapping(start, count * kGranule);
      }
    }
    release_as_it_was(start, count);
  };
  for (size_t number = 0; number < region_count(); ++number) {
    Region& region = region_at(number);
    for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk) {
      const Word clean = free_granules(region, chunk, Granules::kAny) &
                         ~free_granules(region, chunk, Granules::kDirty) &
                         region.chunks[chunk].mapped.load(kRelaxed);
      for_each_run(clean, [&](size_t first, size_t count) {
        unmap(region.start() + chunk * kChunkBytes + first * kGranule, count);
      });
    }
  }
  return any;
}

bool is_mapped(const char* granule) {
  return count_alike(granule, 1, true) == 1;
}

}  // namespace fbf::internal

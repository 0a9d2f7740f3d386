#include "lib/space/granule_mapping.h"

#include <algorithm>

#include "lib/space/budget.h"
#include "lib/space/granule_sets.h"
#include "lib/space/observer.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"
#include "lib/space/sweep_timer.h"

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

// For claimed granules of one chunk. Region::blocked is written by any thread.
// This release pairs with the acquire that unblocks, and hands over the claim.
void block(char* start, size_t count) {
  Region& region = Region::of(start);
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    region.blocked[chunk].fetch_or(granules, kRelease);
    chunks_to_sweep().set(granule_number(region.start() + chunk * kChunkBytes));
  });
  sweep_timer.request();
}

// Blocks a claimed granule, and those free ones after it that the same mapping
// covers.
void block_obstacle(char* granule) {
  Region& region = Region::of(granule);
  const size_t to_end =
      kGranulesPerRegion - Region::offset_of(granule) / kGranule;
  const size_t covered =
      count_occupied(granule, count_alike(granule, to_end, false));
  block(granule, 1);
  for_each_chunk(granule, covered, [&](size_t chunk, Word granules) {
    const Word free = free_granules(region, chunk, Granules::kAny) & granules;
    for_each_run(free, [&](size_t first, size_t count) {
      char* const start =
          region.start() + chunk * kChunkBytes + first * kGranule;
      if (!claim_granules(start, count)) return;
      // Another thread may have mapped and freed some meanwhile.
      count_alike(start, count, false) == count
          ? block(start, count)
          : release_as_it_was(start, count);
    });
  });
}

// Calls visit(start, count) for each stretch of free, clean and mapped granules
// that is long enough to be worth a hole.
template <class Visit>
void for_each_stretch_to_unmap(Visit visit) {
  constexpr size_t kMostHoles = 4096;
  const size_t fewest = 1 + reserved_bytes.value() / kMostHoles / kGranule;
  char* start = nullptr;
  size_t count = 0;
  const auto finish = [&] {
    if (count >= fewest) visit(start, count);
    count = 0;
  };
  for (size_t number = 0; number < region_count(); ++number) {
    Region& region = region_at(number);
    for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk) {
      const Word clean = free_granules(region, chunk, Granules::kAny) &
                         ~free_granules(region, chunk, Granules::kDirty) &
                         region.chunks[chunk].mapped.load(kRelaxed);
      for_each_run(clean, [&](size_t first, size_t length) {
        char* const next =
            region.start() + chunk * kChunkBytes + first * kGranule;
        if (count == 0 || next != start + count * kGranule) {
          finish();
          start = next;
        }
        count += length;
      });
    }
  }
  finish();
}

// Returns the bytes that it has unmapped.
size_t unmap_if_clean(char* start, size_t count) {
  if (!claim_granules(start, count)) return 0;
  size_t bytes = 0;
  // Asked again, since they may have been used or unmapped before the claim.
  if (count_dirty(start, count) == 0 &&
      count_alike(start, count, true) == count) {
    observe_unmapping(start, count * kGranule);
    if (os::unmap(start, count * kGranule)) {
      note_unmapped(start, count);
      bytes = count * kGranule;
      reserved_bytes.subtract(bytes);
    } else {
      observe_mapping(start, count * kGranule);
    }
  }
  release_as_it_was(start, count);
  return bytes;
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
      block_obstacle(start + lost * kGranule);
      return placement;
    }
  }
  return os::Placement::kDone;
}

void unblock_granules(Region& region, size_t chunk) {
  if (region.blocked[chunk].load(kRelaxed) == 0) return;
  for_each_run(region.blocked[chunk].exchange(0, kAcquire), [&](size_t first,
                                                                size_t count) {
    release_as_it_was(region.start() + chunk * kChunkBytes + first * kGranule,
                      count);
  });
}

void note_unmapped(char* start, size_t count) {
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    Region::of(start).chunks[chunk].mapped.fetch_and(~granules, kRelaxed);
  });
}

void unmap_clean_granules(size_t enough) {
  size_t bytes = 0;
  for_each_stretch_to_unmap([&](char* start, size_t count) {
    if (bytes < enough) bytes += unmap_if_clean(start, count);
  });
}

size_t unmappable_bytes() {
  size_t granules = 0;
  for_each_stretch_to_unmap([&](char*, size_t count) { granules += count; });
  return granules * kGranule;
}

bool is_mapped(const char* granule) {
  return count_alike(granule, 1, true) == 1;
}

}  // namespace fbf::internal

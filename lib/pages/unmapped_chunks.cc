#include "lib/pages/unmapped_chunks.h"

#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/space/budget.h"
#include "lib/space/lanes.h"

namespace fbf::internal {
namespace {

ChunkLanes<1> unmapped_lane;

// Their granules stay claimed.
ChunkSet<1> unmapped() { return ChunkSet<1>({&unmapped_lane, 0}); }

bool try_unmap(char* chunk) {
  if (!claim_granules(chunk, kWordBits)) return false;
  purge(chunk, kChunkBytes);
  sanitizer::unpoison(chunk, kChunkBytes);
  if (uncommitted_bytes(chunk, kChunkBytes) != kChunkBytes ||
      !os::unmap(chunk, kChunkBytes)) {
    sanitizer::poison(chunk, kChunkBytes);
    release_run(chunk, kWordBits, Warmth::kWarm);
    return false;
  }
  reserved_bytes.subtract(kChunkBytes);
  unmapped().set(granule_number(chunk) / kWordBits);
  return true;
}

}  // namespace

bool unmap_free_chunks_if_limited() {
  if (!os::address_space_is_limited()) return false;
  bool any = false;
  for_each_region([&](Region& region) {
    for (size_t offset = 0; offset < kRegionBytes; offset += kChunkBytes) {
      any |= try_unmap(region.start() + offset);
    }
  });
  return any;
}

bool is_unmapped(const char* granule) {
  return unmapped().test(granule_number(granule) / kWordBits);
}

bool remap_a_chunk() {
  for (size_t number = unmapped().first(); number != kNoBit;
       number = unmapped().next(number + 1)) {
    if (!unmapped().clear(number)) continue;
    char* const start = granule_start(number * kWordBits);
    if (os::map_at(start, kChunkBytes)) {
      reserved_bytes.add(kChunkBytes);
      os::allow_huge_pages(start, kChunkBytes, false);
      sanitizer::poison(start, kChunkBytes);
      release_run(start, kWordBits, Warmth::kCold);
      return true;
    }
    unmapped().set(number);
  }
  return false;
}

}  // namespace fbf::internal

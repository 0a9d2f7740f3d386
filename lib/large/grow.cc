#include "lib/large/grow.h"

#include "lib/large/mapping_cache.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_pages.h"
#include "lib/pages/runs.h"
#include "lib/pages/unmapped_chunks.h"
#include "lib/space/address_map.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

// Returns null on failure.
Region* add_region(Use use) {
  // The descriptors are worth a huge page as much as the slots are.
  const bool huge = deserves_huge_page(use);
  Region* const region = reserve_region(huge);
  if (region == nullptr) return nullptr;
  size_t next = kHeaderGranules;
  const auto release_up_to = [&](size_t end, Warmth warmth) {
    release_run(region->start() + next * kGranule, end - next, warmth);
    next = end;
  };
  if (huge && commit(region->start() + next * kGranule,
                     os::kHugePage - next * kGranule)) {
    release_up_to(os::kHugePage / kGranule, Warmth::kWarm);
  }
  release_up_to(kGranulesPerRegion, Warmth::kCold);
  return region;
}

bool never_held_a_block(const char* start, size_t count) {
  for (size_t index = 0; index < count; ++index) {
    if (AddressMap::find(start + index * kGranule).kind() != Entry::kForeign) {
      return false;
    }
  }
  return true;
}

// Blocks fill a region from the bottom, so this looks from the top.
char* claim_unused_run(Region* region, size_t count) {
  if (region == nullptr) return nullptr;
  for (size_t end = kGranulesPerRegion; end >= kHeaderGranules + count; --end) {
    char* const start = region->start() + (end - count) * kGranule;
    if (!never_held_a_block(start, count) || !claim_granules(start, count)) {
      continue;
    }
    // Asked again, since a block may have come and gone before the claim.
    if (never_held_a_block(start, count)) return start;
    release_run(start, count, Warmth::kWarm);
  }
  return nullptr;
}

}  // namespace

char* claim_or_reserve_run(size_t count, Use use) {
  // Pages that are held only in case must not add to the peak.
  sweep_cached_mappings(Reach::kAll);
  for (;;) {
    if (char* const start = claim_run(count, Warmth::kCold)) {
      consider_huge_pages(start, count, use);
      return start;
    }
    if (!remap_a_chunk() && add_region(use) == nullptr) return nullptr;
  }
}

char* claim_run_for_metadata(size_t count) {
  const size_t regions = region_count();
  char* start =
      regions == 0 ? nullptr : claim_unused_run(region_at(regions - 1), count);
  if (start == nullptr)
    start = claim_unused_run(add_region(Use::kSparse), count);
  return start != nullptr ? start : claim_or_reserve_run(count, Use::kSparse);
}

}  // namespace fbf::internal

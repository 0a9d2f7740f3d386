#include "lib/space/grow.h"

#include "lib/os/pages.h"
#include "lib/space/commit.h"
#include "lib/space/huge_pages.h"
#include "lib/space/mapping_cache.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"
#include "lib/space/unmapped_chunks.h"

namespace fbf::internal {
namespace {

bool add_region(Use use) {
  // The descriptors are worth a huge page as much as the slots are.
  const bool huge = deserves_huge_page(use);
  Region* const region = reserve_region(huge);
  if (region == nullptr) return false;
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
  return true;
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
    if (!remap_a_chunk() && !add_region(use)) return nullptr;
  }
}

}  // namespace fbf::internal

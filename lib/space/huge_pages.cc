#include "lib/space/huge_pages.h"

#include <algorithm>

#include "lib/os/options.h"
#include "lib/os/pages.h"
#include "lib/space/commit.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"

namespace fbf::internal {
namespace {

constexpr size_t kGranulesPerHugePage = os::kHugePage / kGranule;
constexpr size_t kDenseBytes = os::kHugePage / 5 * 4;
constexpr size_t kGrantGrowth = 4;
constexpr size_t kMaxGrant = 64;

// Written by any thread that grows the heap. Relaxed: a race costs a huge page
// too many or too few.
Atomic<char*> samples[2];  // Two, as the newer may not be filled yet.
Atomic<size_t> last_grant;
Atomic<size_t> earned;

bool is_dense(char* sample) {
  return sample != nullptr && os::resident_bytes(sample) >= kDenseBytes;
}

// Judges the samples, and makes `page` one if they earn nothing.
bool earn_huge_pages(char* page) {
  char* const newer = samples[0].exchange(nullptr, kRelaxed);
  char* const older = samples[1].exchange(nullptr, kRelaxed);
  if (is_dense(newer) || is_dense(older)) {
    const size_t grant = std::clamp(last_grant.load(kRelaxed) * kGrantGrowth,
                                    kGrantGrowth, kMaxGrant);
    last_grant.store(grant, kRelaxed);
    earned.store(grant - 1, kRelaxed);
    return true;
  }
  if (older != nullptr) last_grant.store(0, kRelaxed);
  samples[0].store(page, kRelaxed);
  samples[1].store(newer, kRelaxed);
  return false;
}

// The caller has claimed [start, end), which overlaps `page`.
void consider_page(char* page, char* start, char* end) {
  const auto granules = [](const char* from, const char* to) {
    return to > from ? static_cast<size_t>(to - from) / kGranule : 0;
  };
  const size_t before = granules(page, start);
  const size_t after = granules(end, page + os::kHugePage);
  // What a long run leaves over is too short for another like it.
  if (before + after != 0 && granules(start, end) > kGranulesPerHugePage / 2) {
    return;
  }
  Chunk& chunk = chunk_of(page);
  const Word others =
      granule_mask(page, before) | (after == 0 ? 0 : granule_mask(end, after));
  if ((chunk.free.load(kRelaxed) & others) != others ||
      end_of_committed(page, os::kHugePage) != page ||
      !(spend_huge_page() || earn_huge_pages(page)) ||
      !claim_granules(chunk, others)) {
    return;
  }
  // Asked again, since a neighbour may have come and gone before the claim.
  if (end_of_committed(page, os::kHugePage) == page &&
      commit(page, os::kHugePage)) {
    os::fault_in_huge_page(page);
  }
  release_run(page, before, Warmth::kWarm);
  release_run(end, after, Warmth::kWarm);
}

}  // namespace

bool huge_pages_enabled() {
  // Under a limit, pages are better spent one at a time.
  return get_option(Option::kHugePages) != 0 &&
         get_option(Option::kMemoryLimit) == 0 && os::page_size() == kMinPage;
}

bool spend_huge_page() {
  const size_t left = earned.load(kRelaxed);
  if (left == 0 || !huge_pages_enabled()) return false;
  earned.store(left - 1, kRelaxed);
  return true;
}

void consider_huge_pages(char* start, size_t count) {
  if (!huge_pages_enabled()) return;
  char* const end = start + count * kGranule;
  for (char* page = start - Region::offset_of(start) % os::kHugePage;
       page < end; page += os::kHugePage) {
    consider_page(page, start, end);
  }
}

}  // namespace fbf::internal

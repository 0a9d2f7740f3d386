#include "lib/pages/huge_pages.h"

#include <algorithm>

#include "lib/os/options.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/space/budget.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

constexpr size_t kDenseBytes = os::kHugePage / 5 * 4;
constexpr size_t kSmallHeapBytes = size_t{3} << 20;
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

// The part of a huge page that lies outside a run.
struct Margins {
  Margins(char* page, char* start, char* end)
      : page(page),
        before(start > page ? granules(page, start) : 0),
        rest(std::min(end, page + os::kHugePage)),
        after(granules(rest, page + os::kHugePage)) {}

  static size_t granules(const char* from, const char* to) {
    return static_cast<size_t>(to - from) / kGranule;
  }

  bool free() const {
    return count_free(page, before, Warmth::kCold) == before &&
           (after == 0 || count_free(rest, after, Warmth::kCold) == after);
  }

  char* page;
  size_t before;
  char* rest;
  size_t after;
};

bool is_untouched(char* page) {
  return end_of_committed(page, os::kHugePage) == page;
}

void make_huge(const Margins& margins) {
  if (!claim_granules(margins.page, margins.before)) return;
  if (claim_granules(margins.rest, margins.after)) {
    // Asked again, since a neighbour may have come and gone before the claims.
    if (is_untouched(margins.page) && commit(margins.page, os::kHugePage)) {
      os::fault_in_huge_page(margins.page);
    }
    release_run(margins.rest, margins.after, Warmth::kWarm);
  }
  release_run(margins.page, margins.before, Warmth::kWarm);
}

}  // namespace

bool huge_pages_enabled() {
  // Under a limit, pages are better spent one at a time.
  return get_option(Option::kHugePages) != 0 &&
         get_option(Option::kMemoryLimit) == 0 && os::page_size() == kMinPage;
}

bool deserves_huge_page(Use use) {
  if (use == Use::kSparse || !huge_pages_enabled()) return false;
  if (use == Use::kFilled && committed_bytes.value() >= kSmallHeapBytes) {
    return true;
  }
  const size_t left = earned.load(kRelaxed);
  if (left != 0) earned.store(left - 1, kRelaxed);
  return left != 0;
}

void consider_huge_pages(char* start, size_t count, Use use) {
  if (use == Use::kSparse || !huge_pages_enabled()) return;
  char* const end = start + count * kGranule;
  bool sampled = false;
  for (char* page = start - Region::offset_of(start) % os::kHugePage;
       page < end; page += os::kHugePage) {
    const Margins margins(page, start, end);
    if (!is_untouched(page) || !margins.free()) continue;
    // A sample inside this run is not written yet, so the record has to decide.
    if (deserves_huge_page(use) ||
        (sampled ? last_grant.load(kRelaxed) != 0 : earn_huge_pages(page))) {
      make_huge(margins);
    } else {
      sampled = true;
    }
  }
}

}  // namespace fbf::internal

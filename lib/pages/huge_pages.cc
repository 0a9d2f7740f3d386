#include "lib/pages/huge_pages.h"

#include <algorithm>

#include "lib/os/options.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_policy.h"
#include "lib/pages/huge_split.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"

namespace fbf::internal {

__thread HugePagePolicy huge_page_policy FBF_STATIC_TLS;

namespace {

HugePages consider(Use use, size_t bytes) {
  // Under a limit, pages are better spent one at a time.
  if (get_option(Option::kHugePages) == 0 ||
      get_option(Option::kMemoryLimit) != 0 || os::page_size() != kMinPage) {
    return HugePages::kNo;
  }
  return huge_page_policy.consider(use, committed_bytes.value() + bytes,
                                   os::page_faults);
}

HugePages decide(Use use, size_t bytes) {
  const HugePages verdict = consider(use, bytes);
  if (verdict == HugePages::kYes) huge_page_policy.note_huge_pages(use, bytes);
  return verdict;
}

char* huge_floor(const char* address) {
  return reinterpret_cast<char*>(
      round_down(reinterpret_cast<uintptr_t>(address), os::kHugePage));
}
char* huge_ceiling(const char* address) {
  return huge_floor(address + os::kHugePage - 1);
}

size_t granules_between(const char* from, const char* to) {
  return to > from ? static_cast<size_t>(to - from) / kGranule : 0;
}

bool is_untouched(char* page) {
  return end_of_committed(page, os::kHugePage) == page;
}

bool claim_mapped(char* start, size_t count) {
  return count == 0 || (claim_granules(start, count) &&
                        map_run(start, count) == os::Placement::kDone);
}

// Faults in a huge page of which [start, end) is claimed, if the rest is free.
void make_huge(char* page, const char* start, char* end) {
  const size_t before = granules_between(page, start);
  const size_t after = granules_between(end, page + os::kHugePage);
  if (!is_untouched(page) || !claim_mapped(page, before)) return;
  bool made = false;
  if (claim_mapped(end, after)) {
    // Asked again, since a neighbour may have come and gone before the claims.
    made = is_untouched(page) && commit(page, os::kHugePage);
    if (made) {
      note_huge_pages(page, os::kHugePage);
      os::fault_in_huge_page(page);
    }
    made ? release_run(end, after, /*dirty=*/true)
         : release_as_it_was(end, after);
  }
  made ? release_run(page, before, /*dirty=*/true)
       : release_as_it_was(page, before);
}

// Where the huge pages of a block begin.
char* first_huge_page(char* start, HugePages verdict) {
  return huge_ceiling(
      start + (verdict == HugePages::kYes ? 0 : HugePagePolicy::kSampleBytes));
}

// Returns the uncommitted bytes that it opened to huge pages.
size_t advise_huge_pages(char* start, char* end, Use use) {
  const size_t missing =
      uncommitted_bytes(start, static_cast<size_t>(end - start));
  const HugePages verdict =
      missing < os::kHugePage ? HugePages::kNo : decide(use, missing);
  if (verdict == HugePages::kNo) return 0;
  char* const first = first_huge_page(start, verdict);
  char* const last = huge_floor(end);
  if (verdict == HugePages::kYes) {
    if (first != start) make_huge(huge_floor(start), start, end);
    if (last != end) make_huge(last, start, end);
  } else {
    os::keep_joinable(start);
  }
  const auto inner = static_cast<size_t>(last - first);
  const size_t opened = uncommitted_bytes(first, inner);
  if (opened == 0 || !os::allow_huge_pages(first, inner, true)) return 0;
  note_huge_pages(first, inner);
  return opened;
}

}  // namespace

bool would_miss_huge_pages(char* start, size_t bytes, Use use) {
  return bytes <= os::kHugePage && end_of_committed(start, bytes) == start &&
         !is_untouched(huge_floor(start)) &&
         consider(use, os::kHugePage) == HugePages::kYes;
}

void fault_in_huge_pages(char* start, size_t bytes, Use use) {
  char* const end = start + bytes;
  for (char* page = huge_floor(start); page < end; page += os::kHugePage) {
    if (is_untouched(page) && decide(use, os::kHugePage) == HugePages::kYes) {
      make_huge(page, start, end);
    }
  }
}

bool give_huge_pages(char* start, size_t used_bytes, Use use) {
  const size_t bytes = round_up(used_bytes, kGranule);
  size_t opened = 0;
  if (bytes < kMinAdvisedBytes) {
    fault_in_huge_pages(start, bytes, use);
  } else {
    opened = advise_huge_pages(start, start + bytes, use);
  }
  const size_t missing = uncommitted_bytes(start, used_bytes);
  huge_page_policy.note_small_pages(missing - std::min(missing, opened));
  return opened != 0;
}

void open_to_huge_pages(char* start, size_t bytes, Use use) {
  const HugePages verdict = decide(use, bytes);
  char* const first = verdict == HugePages::kNo ? start + bytes
                      : verdict == HugePages::kYes
                          ? start
                          : first_huge_page(start, verdict);
  const auto small = static_cast<size_t>(first - start);
  huge_page_policy.note_small_pages(small);
  if (verdict == HugePages::kAfterASample) os::keep_joinable(start);
  if (small != bytes) os::allow_huge_pages(first, bytes - small, true);
}

void close_to_huge_pages(char* start, size_t bytes) {
  os::allow_huge_pages(start, bytes, false);
}

}  // namespace fbf::internal

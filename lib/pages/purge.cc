#include "lib/pages/purge.h"

#include <algorithm>

#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_split.h"
#include "lib/pages/page_range.h"
#include "lib/space/arena_state.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

// The last page of a region's header holds nothing.
char* spare_page(Region& region) {
  return region.start() + kHeaderGranules * kGranule - os::page_size();
}

// Under mlockall() the kernel refuses even a page that nobody else knows of.
bool all_pages_are_locked(Region& region) {
  return !os::purge(spare_page(region), os::page_size());
}

// The kernel refuses a range that has one locked page, so halve it.
// NOLINTNEXTLINE(misc-no-recursion): no deeper than the halvings.
size_t purge_around_locks(char* start, size_t bytes) {
  if (os::purge(start, bytes)) return forget_pages(start, bytes);
  const size_t half = round_down(bytes / 2, os::page_size());
  return half == 0 ? 0
                   : purge_around_locks(start, half) +
                         purge_around_locks(start + half, bytes - half);
}

size_t purge_span(char* start, char* end) {
  const auto bytes = static_cast<size_t>(end - start);
  split_huge_pages(start, end);
  if (os::purge(start, bytes)) return forget_pages(start, bytes);
  return all_pages_are_locked(Region::of(start))
             ? 0
             : purge_around_locks(start, bytes);
}

}  // namespace

bool purge_pages(char* start, size_t bytes, Purge& purge) {
  // One call to the kernel covers all the due pages between two that are not.
  char* due_start = nullptr;
  char* due_end = nullptr;
  const auto purge_due = [&] {
    if (due_start == nullptr) return;
    const size_t purged = purge.works() ? purge_span(due_start, due_end) : 0;
    committed_bytes.subtract(purged);
    if (ArenaState* const arena = arena_at(start))
      arena->committed.subtract(purged);
    purge.bytes += purged;
    due_start = nullptr;
  };
  bool left_some = false;
  PageRange::inside(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        const Word committed = words.committed.load(kRelaxed) & mask;
        const Word used = committed & ~words.idle.load(kRelaxed);
        purge.newly_free += count_bits(used) * kMinPage;
        Word kept = purge.scope == Scope::kAll ? 0 : used;
        if (purge.to_spare != 0) {
          // The lowest are spared, since they are the first to be used again.
          purge.to_spare -=
              std::min(purge.to_spare, count_bits(committed) * kMinPage);
          kept = committed;
        }
        if ((kept & used) != 0) words.idle.fetch_or(kept, kRelaxed);
        left_some |= kept != 0;
        Word seen = 0;
        for_each_run(committed & ~kept, [&](size_t first, size_t count) {
          if ((kept & low_bits(first) & ~seen) != 0) purge_due();
          seen = low_bits(first);
          // NOLINTNEXTLINE(*.NullPointerArithm): no region lies at zero.
          if (due_start == nullptr) due_start = words.start + first * kMinPage;
          due_end = words.start + (first + count) * kMinPage;
        });
        if ((kept & ~seen) != 0) purge_due();
      });
  purge_due();
  return left_some;
}

bool Purge::works() {
  if (!is_ignored.has_value()) {
    is_ignored = (region_count() == 0 && !add_region(0)) ||
                 os::ignores_purges(spare_page(region_at(0)));
  }
  return !*is_ignored;
}

}  // namespace fbf::internal

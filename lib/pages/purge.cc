#include "lib/pages/purge.h"

#include <algorithm>

#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/pages/page_range.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

Word huge_bit(const char* address) {
  return bit(Region::offset_of(address) % kChunkBytes / os::kHugePage);
}

void split_huge_pages(char* start, const char* end) {
  while (start < end) {
    const size_t to_boundary =
        os::kHugePage - Region::offset_of(start) % os::kHugePage;
    const size_t bytes =
        std::min(to_boundary, static_cast<size_t>(end - start));
    // Relaxed: at worst a huge page is split twice.
    Atomic<Word>& huge = chunk_of(start).huge;
    if ((huge.load(kRelaxed) & huge_bit(start)) != 0) {
      if (bytes != os::kHugePage) os::split_huge_page(start, bytes);
      huge.fetch_and(~huge_bit(start), kRelaxed);
    }
    start += bytes;
  }
}

// Under mlockall() the kernel refuses even a page that nobody else knows of.
bool all_pages_are_locked(Region& region) {
  const size_t page = os::page_size();
  return !os::purge(region.start() + kHeaderGranules * kGranule - page, page);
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
    const size_t purged = purge_span(due_start, due_end);
    committed_bytes.subtract(purged);
    purge.bytes += purged;
    due_start = nullptr;
  };
  bool left_some = false;
  PageRange::inside(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        const Word committed = words.committed.load(kRelaxed) & mask;
        const Word fresh = purge.scope == Scope::kAll
                               ? 0
                               : committed & ~words.idle.load(kRelaxed);
        if (fresh != 0) words.idle.fetch_or(fresh, kRelaxed);
        left_some |= fresh != 0;
        Word seen = 0;
        for_each_run(committed & ~fresh, [&](size_t first, size_t count) {
          if ((fresh & low_bits(first) & ~seen) != 0) purge_due();
          seen = low_bits(first);
          // NOLINTNEXTLINE(*.NullPointerArithm): no region lies at zero.
          if (due_start == nullptr) due_start = words.start + first * kMinPage;
          due_end = words.start + (first + count) * kMinPage;
        });
        if ((fresh & ~seen) != 0) purge_due();
      });
  purge_due();
  return left_some;
}

void note_huge_pages(char* start, size_t bytes) {
  for (size_t offset = 0; offset < bytes; offset += os::kHugePage) {
    chunk_of(start + offset).huge.fetch_or(huge_bit(start + offset), kRelaxed);
  }
}

}  // namespace fbf::internal

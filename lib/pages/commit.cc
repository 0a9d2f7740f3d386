#include "lib/pages/commit.h"

#include <algorithm>

#include "lib/os/pages.h"
#include "lib/space/budget.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

// A range of a region's `committed` bits.
class PageRange {
 public:
  static PageRange touching(const char* start, size_t bytes) {
    const size_t offset = Region::offset_of(start);
    const size_t page = os::page_size();
    return {start, round_down(offset, page), round_up(offset + bytes, page)};
  }
  static PageRange inside(const char* start, size_t bytes) {
    const size_t offset = Region::offset_of(start);
    const size_t page = os::page_size();
    return {start, round_up(offset, page), round_down(offset + bytes, page)};
  }

  // Calls visit(word, mask, the address that the word's bit 0 stands for).
  template <class Visit>
  void for_each_word(Visit visit) const {
    internal::for_each_word(first_, end_, [&](size_t word, Word mask) {
      visit(region_.committed[word], mask,
            region_.start() + word * kWordBits * kMinPage);
    });
  }

  // From the first committed page to the end of the last; nulls if none.
  std::pair<char*, char*> committed_span() const {
    char* start = nullptr;
    char* end = nullptr;
    for_each_word([&](const Atomic<Word>& word, Word mask, char* base) {
      const Word pages = word.load(kRelaxed) & mask;
      if (pages == 0) return;
      if (start == nullptr) start = base + lowest_bit(pages) * kMinPage;
      end = base + (highest_bit(pages) + 1) * kMinPage;
    });
    return {start, end};
  }

  // Marks the pages as not committed. Returns the bytes of those that were.
  size_t uncount() const {
    size_t pages = 0;
    for_each_word([&](Atomic<Word>& word, Word mask, char*) {
      pages += count_bits(word.fetch_and(~mask, kRelaxed) & mask);
    });
    committed_bytes.subtract(pages * kMinPage);
    return pages * kMinPage;
  }

 private:
  PageRange(const char* address, size_t from_offset, size_t to_offset)
      : region_(Region::of(address)),
        first_(from_offset / kMinPage),
        end_(to_offset / kMinPage) {}

  Region& region_;
  size_t first_;
  size_t end_;
};

}  // namespace

size_t uncommitted_bytes(const char* start, size_t bytes) {
  size_t pages = 0;
  PageRange::touching(start, bytes)
      .for_each_word([&](const Atomic<Word>& word, Word mask, char*) {
        const Word missing = ~word.load(kRelaxed) & mask;
        if (missing != 0) pages += count_bits(missing);
      });
  return pages * kMinPage;
}

bool commit(char* start, size_t bytes) {
  const size_t missing = uncommitted_bytes(start, bytes);
  if (missing == 0) return true;
  if (!charge(missing)) return false;
  PageRange::touching(start, bytes)
      .for_each_word([](Atomic<Word>& word, Word mask, char*) {
        word.fetch_or(mask, kRelaxed);
      });
  return true;
}

size_t purge(char* start, size_t bytes) {
  const PageRange range = PageRange::inside(start, bytes);
  const auto [from, to] = range.committed_span();
  if (from == to || !os::purge(from, static_cast<size_t>(to - from))) return 0;
  return range.uncount();
}

void wipe(char* start, size_t bytes) {
  purge(start, bytes);
  // If the kernel refused, the pages are still there.
  std::fill(start, end_of_committed(start, bytes), 0);
  PageRange::inside(start, bytes).uncount();
}

char* end_of_committed(char* start, size_t bytes) {
  char* const end = PageRange::touching(start, bytes).committed_span().second;
  return end == nullptr ? start : end;
}

}  // namespace fbf::internal

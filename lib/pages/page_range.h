// A range of a region's page bitmaps.

#ifndef FBF_LIB_PAGES_PAGE_RANGE_H_
#define FBF_LIB_PAGES_PAGE_RANGE_H_

#include <cstddef>

#include "fbf/internal/bits.h"
#include "lib/os/pages.h"
#include "lib/space/region.h"

namespace fbf::internal {

// The words of both bitmaps for 64 pages.
struct PageWords {
  Atomic<Word>& committed;
  // Committed and free when a sweep last came, and not used since.
  Atomic<Word>& idle;
  char* start;
};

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

  // Calls visit(words, the range's pages among them).
  template <class Visit>
  void for_each_word(Visit visit) const {
    internal::for_each_word(first_, end_, [&](size_t word, Word mask) {
      Chunk& chunk = region_.chunks[word / Chunk::kPageWords];
      const size_t index = word % Chunk::kPageWords;
      visit(PageWords{chunk.committed[index], chunk.idle[index],
                      region_.start() + word * kWordBits * kMinPage},
            mask);
    });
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

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_PAGE_RANGE_H_

// Where the words of a bit tree lie.
//
// Level 0 holds the leaves, one bit an item. Bit i of level l + 1 says that
// word i of level l has a bit set. The top level is one word, the root.
//
// The trees reach their words through a Layout, a small value that offers:
//
//   static constexpr size_t kShift;        log2 of the bits used in a word
//   size_t depth() const;                  the number of levels
//   size_t words(size_t level) const;      the number of words in a level
//   Word load(size_t level, size_t index) const;
//
// and, for writing, whatever BitTree or SharedBitTree asks for.

#ifndef FBF_LIB_BITMAP_SHAPE_H_
#define FBF_LIB_BITMAP_SHAPE_H_

#include <cstddef>

#include "fbf/internal/bits.h"

namespace fbf::internal {

// The levels of a tree over `capacity` bits, laid end to end from the leaves.
// Only tests narrow the words, to reach deep trees with few bits.
template <size_t Shift = kWordShift>
class Shape {
 public:
  static constexpr size_t kShift = Shift;

  constexpr explicit Shape(size_t capacity) {
    size_t count = capacity == 0 ? 1 : capacity;
    do {
      count = divide_up(count, size_t{1} << kShift);
      starts_[depth_ + 1] = starts_[depth_] + count;
      ++depth_;
    } while (count > 1);
  }

  constexpr size_t depth() const { return depth_; }
  constexpr size_t words(size_t level) const {
    return starts_[level + 1] - starts_[level];
  }
  constexpr size_t total_words() const { return starts_[depth_]; }

  // The place of a word in an array of total_words().
  constexpr size_t position(size_t level, size_t index) const {
    return starts_[level] + index;
  }

 private:
  size_t depth_ = 0;
  size_t starts_[divide_up(kWordBits, kShift) + 1] = {};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_BITMAP_SHAPE_H_

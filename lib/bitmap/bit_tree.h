// The Fast Bitmap Fit tree for a single writer.
//
// This is a view: it owns no memory and is cheap to make. Beyond what shape.h
// lists, its Layout offers
//
//   void store(size_t level, size_t index, Word value) const;

#ifndef FBF_LIB_BITMAP_BIT_TREE_H_
#define FBF_LIB_BITMAP_BIT_TREE_H_

#include <cstddef>

#include "fbf/internal/bits.h"
#include "lib/bitmap/search.h"

namespace fbf::internal {

template <class Layout>
class BitTree : public BitSearch<BitTree<Layout>, Layout> {
  using Search = BitSearch<BitTree, Layout>;
  using Search::layout;
  using Search::mask;
  using Search::parent;
  friend Search;

 public:
  explicit BitTree(Layout layout) : Search(layout) {}

  void set(size_t index) const { set_from(0, index); }
  void clear(size_t index) const { clear_from(0, index); }

  // For callers that write leaves themselves and tell the summaries later: a
  // search finds the bits of a leaf only between these two calls.
  void show_leaf(size_t leaf) const { set_from(1, leaf); }
  void hide_leaf(size_t leaf) const { clear_from(1, leaf); }

  // Sets the lowest `count` bits and clears the rest, whatever was there.
  void fill(size_t count) const {
    for (size_t level = 0; level < layout().depth(); ++level) {
      size_t left = count;
      for (size_t word = 0; word < layout().words(level); ++word) {
        const size_t here = left < Search::kFanOut ? left : Search::kFanOut;
        layout().store(level, word, low_bits(here));
        left -= here;
      }
      count = divide_up(count, Search::kFanOut);
    }
  }

 private:
  void set_from(size_t level, size_t index) const {
    for (; level < layout().depth(); ++level, index = parent(index)) {
      const Word before = layout().load(level, parent(index));
      layout().store(level, parent(index), before | mask(index));
      if (before != 0) return;
    }
  }

  void clear_from(size_t level, size_t index) const {
    for (; level < layout().depth(); ++level, index = parent(index)) {
      const Word after = layout().load(level, parent(index)) & ~mask(index);
      layout().store(level, parent(index), after);
      if (after != 0) return;
    }
  }

  void repair(size_t level, size_t index) const { clear_from(level, index); }
};

}  // namespace fbf::internal

#endif  // FBF_LIB_BITMAP_BIT_TREE_H_

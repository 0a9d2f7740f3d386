// The searches that both forms of the bit tree share. Each reads at most two
// words a level, plus what it takes to repair stale summaries.

#ifndef FBF_LIB_BITMAP_SEARCH_H_
#define FBF_LIB_BITMAP_SEARCH_H_

#include <cstddef>

#include "fbf/internal/bits.h"

namespace fbf::internal {

// What a search returns when no bit is set.
constexpr size_t kNoBit = ~size_t{0};

// `Tree` derives from this class. It offers repair(level, index), which is
// called for a summary bit found set above an empty word.
template <class Tree, class Layout>
class BitSearch {
 public:
  bool empty() const { return layout_.load(layout_.depth() - 1, 0) == 0; }

  bool test(size_t index) const {
    return (layout_.load(0, parent(index)) & mask(index)) != 0;
  }

  // The lowest set bit.
  size_t first() const { return find<true>(layout_.depth() - 1, 0); }

  // The lowest set bit at or above `index`, which may be past the end.
  size_t next(size_t index) const { return find<true>(0, index); }

  // As next(index + 1), but it reads no other leaf word than that of `index`
  // unless a summary leads there. The tree has more than one level.
  size_t after(size_t index) const {
    return parent(index + 1) == parent(index)
               ? next(index + 1)
               : find<true>(1, parent(index + 1));
  }

  // The highest set bit at or below `index`, which is inside the tree.
  size_t previous(size_t index) const { return find<false>(0, index); }

  // The set bit nearest to `index`; of two as near, the higher.
  size_t nearest(size_t index) const {
    const size_t above = next(index);
    if (above != kNoBit && above - index <= 1) {
      return above;  // Nothing below can be nearer.
    }
    const size_t below = previous(index);
    if (above == kNoBit || below == kNoBit) {
      return above == kNoBit ? below : above;
    }
    return above - index <= index - below ? above : below;
  }

 protected:
  static constexpr size_t kFanOut = size_t{1} << Layout::kShift;

  // The word that holds bit `index`, which is also its bit in the next level.
  static size_t parent(size_t index) { return index >> Layout::kShift; }
  static Word mask(size_t index) { return bit(index % kFanOut); }

  const Layout& layout() const { return layout_; }

 private:
  friend Tree;

  explicit BitSearch(Layout layout) : layout_(layout) {}

  template <bool Upward>
  static size_t scan(Word word) {
    return Upward ? lowest_bit(word) : highest_bit(word);
  }

  // Climbs from bit `index` of `level` to the first word with a bit on the
  // wanted side, then descends along the edge that faces the start.
  template <bool Upward>
  size_t find(size_t level, size_t index) const {
    for (;;) {
      const size_t word = parent(index);
      if (word >= layout_.words(level)) return kNoBit;
      const Word side = Upward ? -mask(index) : mask(index) * 2 - 1;
      const Word candidates = layout_.load(level, word) & side;
      if (candidates == 0) {
        if (++level == layout_.depth()) return kNoBit;
        index = Upward ? word + 1 : word - 1;  // Wraps to past the end.
        continue;
      }
      index = word * kFanOut + scan<Upward>(candidates);
      for (; level > 0; --level) {
        const Word child = layout_.load(level - 1, index);
        if (child == 0) break;
        index = index * kFanOut + scan<Upward>(child);
      }
      if (level == 0) return index;
      static_cast<const Tree*>(this)->repair(level, index);
    }
  }

  Layout layout_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_BITMAP_SEARCH_H_

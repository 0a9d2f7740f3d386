// The Fast Bitmap Fit tree for any number of writers, lock-free.
//
// The leaves are the truth: one atomic step on a leaf gives or takes a bit. The
// summaries follow, and each change stops at the first word that stays empty or
// stays non-empty.
//
//   raise    Whoever makes a word non-empty sets its bit in the parent.
//   retract  Whoever finds a word empty clears its bit in the parent, reads the
//            word again, and raises if it has been refilled.
//
// The second read settles the one race. A raise and a retract both modify the
// parent, so one of them comes first. If the retract does, the raise restores
// the bit. If the raise does, the retract acquires from it, so its second read
// sees the refilled word and it restores the bit itself.
//
// A summary may thus be set above an empty word, which a search repairs. It is
// clear above a non-empty word only while some thread is still inside a call,
// so a stopped thread can hide bits but cannot block anyone. They show again at
// the next set_and_mend() below that summary.
//
// This is a view: it owns no memory. Beyond what shape.h lists, its Layout
// offers
//
//   Atomic<Word>& word(size_t level, size_t index) const;
//   static constexpr bool kInverted;   whether memory holds the complement,
//                                      so that zero pages read as all set
//
// and need not offer load().

#ifndef FBF_LIB_BITMAP_SHARED_BIT_TREE_H_
#define FBF_LIB_BITMAP_SHARED_BIT_TREE_H_

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "lib/bitmap/search.h"

namespace fbf::internal {

// The atomic steps on one word of a layout. Every modification is acq_rel, and
// pairs with the other modifications and the loads of the same word. On a leaf
// that hands over whatever the bit stands for; on a summary it orders a raise
// against a retract.
template <class Layout>
class SharedWords : public Layout {
 public:
  explicit SharedWords(Layout layout) : Layout(layout) {}

  Word load(size_t level, size_t index) const {
    return Layout::word(level, index).load(kAcquire) ^ kFlip;
  }

  // Both return the word as it was.
  Word add(size_t level, size_t index, Word bits) const {
    return modify<!Layout::kInverted>(level, index, bits);
  }
  Word remove(size_t level, size_t index, Word bits) const {
    return modify<Layout::kInverted>(level, index, bits);
  }

 private:
  static constexpr Word kFlip =
      Layout::kInverted ? low_bits(size_t{1} << Layout::kShift) : 0;

  template <bool SetInMemory>
  Word modify(size_t level, size_t index, Word bits) const {
    Atomic<Word>& word = Layout::word(level, index);
    if constexpr (SetInMemory) return word.fetch_or(bits, kAcqRel) ^ kFlip;
    return word.fetch_and(~bits, kAcqRel) ^ kFlip;
  }
};

template <class Layout>
class SharedBitTree
    : public BitSearch<SharedBitTree<Layout>, SharedWords<Layout>> {
  using Search = BitSearch<SharedBitTree, SharedWords<Layout>>;
  using Search::layout;
  using Search::mask;
  using Search::parent;
  friend Search;

 public:
  explicit SharedBitTree(Layout layout) : Search(SharedWords<Layout>(layout)) {}

  // Returns whether this call gave the bit.
  bool set(size_t index) const {
    const Word before = layout().add(0, parent(index), mask(index));
    if (before == 0) raise(1, parent(index));
    return (before & mask(index)) == 0;
  }

  // As set(), but it also reads the summaries above the word where that would
  // stop, and sets any that a stopped thread has left clear.
  void set_and_mend(size_t index) const {
    set(index);
    for (size_t level = 1; level < layout().depth(); ++level) {
      index = parent(index);
      if ((layout().load(level, parent(index)) & mask(index)) == 0)
        raise(level, index);
    }
  }

  // Returns whether this call took the bit.
  bool clear(size_t index) const {
    const Word before = layout().remove(0, parent(index), mask(index));
    if (before == mask(index)) retract(1, parent(index));
    return (before & mask(index)) != 0;
  }

  // Takes the lowest set bit that the summaries show, or returns kNoBit.
  size_t take_first() const {
    for (;;) {
      const size_t index = this->first();
      if (index == kNoBit || clear(index)) return index;
    }
  }

  // Reads the leaves one by one, and sets every summary above the first that
  // has a bit, whatever a stopped thread left undone. False if none has.
  bool reveal_first() const {
    for (size_t index = 0; index < layout().words(0); ++index) {
      if (layout().load(0, index) == 0) continue;
      for (size_t level = 1; level < layout().depth(); ++level) {
        layout().add(level, parent(index), mask(index));
        index = parent(index);
      }
      return true;
    }
    return false;
  }

 private:
  void raise(size_t level, size_t index) const {
    for (; level < layout().depth(); ++level, index = parent(index)) {
      if (layout().add(level, parent(index), mask(index)) != 0) return;
    }
  }

  void retract(size_t level, size_t index) const {
    for (; level < layout().depth(); ++level, index = parent(index)) {
      const Word before = layout().remove(level, parent(index), mask(index));
      if (layout().load(level - 1, index) != 0) {
        raise(level, index);
        return;
      }
      if (before != mask(index)) return;
    }
  }

  void repair(size_t level, size_t index) const { retract(level, index); }
};

}  // namespace fbf::internal

#endif  // FBF_LIB_BITMAP_SHARED_BIT_TREE_H_

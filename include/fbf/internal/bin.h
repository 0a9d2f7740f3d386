// The free slots of one size that a thread can hand out without a search.

#ifndef FBF_INTERNAL_BIN_H_
#define FBF_INTERNAL_BIN_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "fbf/internal/size_class.h"
#include "fbf/internal/tree.h"

namespace fbf::internal {

// A slot on a bin's stack. The stack is also an undo log of the leaves: nothing
// else changes a leaf of this size until the stack is empty.
struct Recent {
  void* block;
  Leaf* leaf;
  Word without;  // Leaf::free once this slot is taken.
};

// Touched by its thread alone. All zeros is a bin that has nothing and takes
// nothing. The leaves mark the bin's slots as free, so a double free is caught,
// but the summaries do not show them, so reuse costs no propagation.
struct alignas(kCacheLine) Bin {
  // Returns null when the bin is dry.
  FBF_ALWAYS_INLINE void* try_alloc() {
    void* block = nullptr;
    if (FBF_LIKELY(top != bottom)) {
      const Recent& recent = *--top;
      block = recent.block;
      recent.leaf->free.store(recent.without, kRelaxed);
    } else if (FBF_LIKELY(cursor != 0)) {
      const Word before = cursor;
      cursor = before & (before - 1);
      block = cursor_base + lowest_bit(before) * slot_size;
      cursor_leaf->take(before ^ cursor);
    } else {
      return nullptr;
    }
    if (block == nullptr) __builtin_unreachable();
    return block;
  }

  // The stack, served first: slots that were just freed, and so are likely to
  // be in the cache, or the lowest few of a tree whose room is scattered.
  Recent* top;
  Recent* bottom;
  Recent* limit;

  // The cursor: what is left of the lowest leaf with room.
  Word cursor;
  Leaf* cursor_leaf;
  char* cursor_base;
  size_t slot_size;

  // During a long run of frees the stack and cursor are shut, and each slot
  // goes straight to its tree, to come back in address order.
  bool in_burst;
};

// The part of a heap that inline code sees.
struct Bins {
  Bin bins[kClassCount];
};

// Frees a slot of a tree that the calling thread owns. Returns false, having
// changed nothing, if it is not a live slot or needs more than a few steps.
FBF_ALWAYS_INLINE bool try_free(Tree& tree, void* block) {
  const size_t index = tree.index_of(block);
  if (FBF_UNLIKELY(index >= tree.slots)) return false;
  Leaf* const leaf = tree.leaves + index / kWordBits;
  const Word free = leaf->free.load(kRelaxed);
  const Word dead = free | leaf->remote.load(kRelaxed);
  if (FBF_UNLIKELY(dead >> index % kWordBits & 1)) return false;

  Bin& bin = *tree.bin;
  if (Recent* const top = bin.top; FBF_LIKELY(top != bin.limit)) {
    bin.top = top + 1;
    *top = {block, leaf, free};
  } else {
    // The heap must hear of a tree's first free slot and of its last.
    if (!bin.in_burst || tree.shown - 1 >= tree.slots - 2) return false;
    tree.summary |= bit(index / kWordBits);
    ++tree.shown;
  }
  leaf->free.store(free | bit(index), kRelaxed);
  return true;
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_BIN_H_

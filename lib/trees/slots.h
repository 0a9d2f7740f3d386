// The two bit trees of a Tree, and the frees that pass from one to the other.

#ifndef FBF_LIB_TREES_SLOTS_H_
#define FBF_LIB_TREES_SLOTS_H_

#include <cstddef>

#include "fbf/internal/bits.h"
#include "fbf/internal/tree.h"
#include "lib/bitmap/bit_tree.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/os/message.h"

namespace fbf::internal {

struct TreeLayout {
  static constexpr size_t kShift = kWordShift;

  static constexpr size_t depth() { return 2; }
  static constexpr size_t words(size_t level) {
    return level == 0 ? kWordBits : 1;
  }

  Tree* tree;
};

struct OwnerLayout : TreeLayout {
  Word load(size_t level, size_t index) const {
    return level == 0 ? tree->leaves[index].free.load(kRelaxed) : tree->summary;
  }
  void store(size_t level, size_t index, Word value) const {
    if (level == 0) {
      tree->leaves[index].free.store(value, kRelaxed);
    } else {
      tree->summary = value;
    }
  }
};

struct RemoteLayout : TreeLayout {
  static constexpr bool kInverted = false;

  Atomic<Word>& word(size_t level, size_t index) const {
    return level == 0 ? tree->leaves[index].remote : tree->remote_summary;
  }
};

inline BitTree<OwnerLayout> free_slots(Tree& tree) {
  return BitTree(OwnerLayout{{&tree}});
}

inline SharedBitTree<RemoteLayout> remote_slots(Tree& tree) {
  return SharedBitTree(RemoteLayout{{&tree}});
}

// Lets searches find `count` more slots that `leaf` already marks as free.
inline void show_slots(Tree& tree, size_t leaf, size_t count) {
  free_slots(tree).show_leaf(leaf);
  tree.shown += count;
}

// The slots of a leaf that have been freed, by whichever thread. A merge marks
// a slot free before it clears the remote bit, and the acquire pairs with that
// clearing, so in this order the two reads cannot both miss it.
inline Word freed_slots(const Leaf& leaf) {
  const Word remote = leaf.remote.load(kAcquire);
  return remote | leaf.free.load(kRelaxed);
}

// The index of `block`, which the address map places in `tree`. Aborts unless
// it is a live slot. Any thread may ask.
inline size_t checked_index(const Tree& tree, const void* block) {
  const size_t index = tree.index_of(block);
  if (index >= tree.slots) {
    os::report_misuse(os::Misuse::kInteriorPointer, block);
  }
  if ((freed_slots(tree.leaves[index / kWordBits]) & bit(index)) != 0) {
    os::report_misuse(os::Misuse::kDoubleFree, block);
  }
  return index;
}

// Moves the remote slots to the owner's bit tree and shows them. The caller is
// the holder and has the lock.
void merge_remote_slots(Tree& tree);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_SLOTS_H_

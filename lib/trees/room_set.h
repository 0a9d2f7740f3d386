// The trees of one thread and size that may have room, in address order.
//
// It is a bit tree over granule numbers whose words are nodes, made only where
// the thread has had a tree, and never freed. Each node has two words. `known`
// is the owner's, and is what its searches read. Other threads set bits in
// `announced`, which climb as in SharedBitTree until the owner collects them.
//
// No announcement is lost. The owner empties a word before it visits the words
// below, and both sides modify it. If the announcement comes first, the visit
// gets its bit; if not, it finds the word empty and climbs on.

#ifndef FBF_LIB_TREES_ROOM_SET_H_
#define FBF_LIB_TREES_ROOM_SET_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/entry.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

struct RoomNode {
  static constexpr size_t kFanShift = 4;
  static constexpr size_t kFanOut = size_t{1} << kFanShift;

  // Any thread may call this.
  void announce(size_t index) {
    bool climbs = true;
    for (RoomNode* node = this; node != nullptr;
         index = node->index_in_parent(), node = node->parent.load(kAcquire)) {
      // Where the climb has ended, it only mends what a stopped thread left.
      if (climbs || (node->announced.load(kRelaxed) & bit(index)) == 0) {
        climbs = node->announced.fetch_or(bit(index), kAcqRel) == 0;
      }
    }
  }

  // The rest is for the owner.
  void insert(size_t index) {
    for (RoomNode* node = this; node != nullptr;
         index = node->index_in_parent(), node = node->parent.load(kRelaxed)) {
      const Word before = node->known;
      node->known = before | bit(index);
      if (before != 0) return;
    }
  }
  void erase(size_t index) {
    for (RoomNode* node = this; node != nullptr;
         index = node->index_in_parent(), node = node->parent.load(kRelaxed)) {
      node->known &= ~bit(index);
      if (node->known != 0) return;
    }
  }

  size_t index_in_parent() const { return key % kFanOut; }

  // Of a leaf.
  size_t index_of(const Tree& tree) const {
    return static_cast<size_t>(&tree - trees);
  }
  size_t granule_number_of(const Tree& tree) const {
    return key * kWordBits + index_of(tree);
  }

  Word known;
  Word to_merge;  // Of a leaf: the trees collected since the owner merged them.
  // An announcement releases to the owner's collection, and acquires from the
  // owner that has given the node a parent.
  Atomic<Word> announced;
  // Written by the owner, once. The release pairs with the acquire in
  // announce(), and shows the parent's fields.
  Atomic<RoomNode*> parent;

  // Constant. A leaf stands for one chunk, whose number is its key.
  uint32_t key;
  uint16_t height;
  uint16_t size_class;
  union {
    Tree* trees;
    RoomNode** children;
  };
  Bin* bin;  // Tells whose set this is.
};

// All zeros is an empty set. For its owner alone.
class RoomSet {
 public:
  // The most memory that one call of leaf_for() takes.
  static constexpr size_t kMostBytes =
      10 * (sizeof(RoomNode) + RoomNode::kFanOut * sizeof(RoomNode*));

  // The leaf for a chunk whose descriptors are `trees`. It takes new nodes from
  // the zeroed memory at `spare`, and moves that on.
  RoomNode& leaf_for(size_t chunk, Tree* trees, Bin& bin, size_t size_class,
                     char*& spare);

  // The leaf that has the lowest known tree, or null.
  RoomNode* lowest_leaf() const {
    RoomNode* node = root_;
    if (node == nullptr || node->known == 0) return nullptr;
    while (node->height != 0) node = node->children[lowest_bit(node->known)];
    return node;
  }

  bool has_announcements() const {
    return root_ != nullptr && root_->announced.load(kRelaxed) != 0;
  }

  // Makes announced trees known, the lowest first, in a bounded number of
  // steps.
  void collect();

  // Calls visit(tree, its leaf) for the lowest known trees, up to `most`.
  void for_lowest(size_t most, void (*visit)(Tree&, const RoomNode&)) const;

  // Whether a search would find the tree, after collecting.
  static bool has(const RoomNode& leaf, const Tree& tree);

 private:
  RoomNode* root_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_ROOM_SET_H_

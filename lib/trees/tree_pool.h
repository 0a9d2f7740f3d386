// The life of a tree: made from a run, passed between owners, swept, retired.

#ifndef FBF_LIB_TREES_TREE_POOL_H_
#define FBF_LIB_TREES_TREE_POOL_H_

#include <cstddef>

#include "fbf/internal/size_class.h"
#include "lib/pages/purge.h"
#include "lib/space/budget.h"
#include "lib/trees/room_set.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

// The bytes of slots, live or free, in the trees of each class.
extern Gauge tree_bytes[kClassCount];

// Makes a locked tree of free slots from a claimed and mapped run, whose chunk
// has been prepared for trees.
Tree& make_tree(char* run, size_t granules, size_t size_class, RoomNode& owner);

// The rest is for whoever has the lock.

// Also merges the slots whose announcement went to the owner before.
void change_owner(Tree& tree, RoomNode& owner);

// Ends a tree all of whose slots are merged, and frees its granules.
void retire(Tree& tree);

// The same, freeing any live slots, which no other thread may be freeing. Fails
// if a slot is in a bin.
bool retire_with_live_slots(Tree& tree);

// Purges the pages that only merged slots lie on. Returns whether it left some
// for the next sweep.
bool purge_free_slots(Tree& tree, Purge& purge);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_TREE_POOL_H_

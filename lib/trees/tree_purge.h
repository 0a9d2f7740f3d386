// Gives back the free pages inside a tree that still has live slots.

#ifndef FBF_LIB_TREES_TREE_PURGE_H_
#define FBF_LIB_TREES_TREE_PURGE_H_

#include <cstddef>

#include "fbf/internal/tree.h"
#include "lib/pages/sweep_timer.h"

namespace fbf::internal {

// Tree::shown_when_purged while some free page may still be committed.
constexpr size_t kNeverPurged = ~size_t{0};

// For the holder, when no slot is hidden. Returns the bytes purged.
size_t purge_free_slots(Tree& tree, Reach reach);

// For any thread that has the lock, which keeps the owner from merging the
// remote slots and so from handing them out. Returns the bytes purged.
size_t purge_remote_slots(Tree& tree);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_TREE_PURGE_H_

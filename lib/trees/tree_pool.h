// The global pool of trees: their making and ending, frees by threads that do
// not own them, and the orphans that exited threads leave.

#ifndef FBF_LIB_TREES_TREE_POOL_H_
#define FBF_LIB_TREES_TREE_POOL_H_

#include <cstddef>

#include "fbf/internal/config.h"
#include "fbf/internal/size_class.h"
#include "fbf/internal/tree.h"
#include "lib/pages/sweep_timer.h"
#include "lib/space/budget.h"
#include "lib/trees/inbox.h"
#include "lib/trees/route.h"
#include "lib/trees/slots.h"

namespace fbf::internal {

// The bytes of slots, live or free, in the trees of each class.
extern Gauge tree_bytes[kClassCount];

// Makes a tree of free slots from a claimed run, for the owner of `inbox`.
Tree& make_tree(char* run, size_t granules, size_t size_class, Inbox& inbox);

// Takes a retired tree off the address map. Returns its run, still claimed.
char* dismantle(Tree& tree);

// The owner merges the remote slots, unless a sweeper has the lock.
void try_merge(Tree& tree);

// The owner gives up a tree, none of whose slots is hidden.
void orphan(Tree& tree);

// Takes an orphan, with its remote slots merged, for the owner of `inbox`.
bool try_adopt(Tree& tree, size_t size_class, Inbox& inbox);

// The same for the lowest listed orphan of a class. Returns null if none.
Tree* adopt_any(size_t size_class, Inbox& inbox);

// Purges what it can of a tree that the caller does not own: all the free pages
// of an orphan, or the pages under remote slots that the owner has left lying.
// Returns the bytes purged.
size_t sweep_foreign_tree(Tree& tree, Reach reach);

// What is left of a remote free that did more than add a bit.
void finish_remote_free(Tree& tree, const void* block, SetResult result);

// Frees `block`, the live slot `index` of a tree that the caller does not own.
// As soon as its bit is set, the tree may be retired.
FBF_ALWAYS_INLINE void free_remote(Tree& tree, void* block, size_t index) {
  const SetResult result = remote_slots(tree).set(index);
  if (FBF_UNLIKELY(result != SetResult::kSet ||
                   !global_sweep_timer.running())) {
    finish_remote_free(tree, block, result);
  }
}

// The same for any pointer into the tree, which may be an orphan: its last free
// retires it. Aborts on misuse.
void free_remote(Tree& tree, void* block);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_TREE_POOL_H_

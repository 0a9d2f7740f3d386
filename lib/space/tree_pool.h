// The global pool of trees: their making and ending, frees by threads that do
// not own them, and the orphans that exited threads leave.

#ifndef FBF_LIB_SPACE_TREE_POOL_H_
#define FBF_LIB_SPACE_TREE_POOL_H_

#include <cstddef>

#include "fbf/internal/size_class.h"
#include "fbf/internal/tree.h"
#include "lib/os/message.h"
#include "lib/space/budget.h"
#include "lib/space/inbox.h"
#include "lib/space/route.h"
#include "lib/space/slots.h"
#include "lib/space/sweep_timer.h"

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

// Returns an orphan's run to the pool if all its slots have been freed.
void retire_orphan_if_empty(Tree& tree);

// Purges what it can of a tree that the caller does not own: all the free pages
// of an orphan, or the pages under remote slots that the owner has left lying.
// Returns the bytes purged.
size_t sweep_foreign_tree(Tree& tree, Reach reach);

// Frees a slot of a tree that the caller does not own. Aborts on misuse.
inline void free_remote(Tree& tree, void* block) {
  const size_t index = checked_index(tree, block);
  const size_t first = round_down(index, kWordBits);
  const bool empties_leaf = (freed_slots(tree.leaves[index / kWordBits]) |
                             bit(index)) == low_bits(tree.slots - first);
  // From here on the tree may be retired at any moment.
  const SetResult result = remote_slots(tree).set(index);
  if (result == SetResult::kWasSet) {
    os::report_misuse(os::Misuse::kDoubleFree, block);
  }
  if (result == SetResult::kFilledRoot) Route(tree).announce();
  if (empties_leaf) retire_orphan_if_empty(tree);
  global_sweep_timer.request();
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_TREE_POOL_H_

#include "lib/move/fresh_slots.h"

#include "lib/blocks/home.h"
#include "lib/heap/heap.h"
#include "lib/heap/thread.h"
#include "lib/os/keep_errno.h"
#include "lib/space/address_map.h"
#include "lib/trees/slots.h"

namespace fbf::internal {
namespace {

// The tree may since have been filled, adopted or retired.
bool try_lock_fresh(Tree* tree, const Bin& bin) {
  if (tree == nullptr || !tree->try_lock()) return false;
  if (tree->owner.load(kRelaxed)->bin == &bin &&
      tree->slots_ever_used != tree->slots) {
    return true;
  }
  tree->unlock();
  return false;
}

bool is_on_top(const Bin& bin, const void* slot) {
  const intptr_t place = bin.top.load(kRelaxed) - Bin::kStep;
  return place >= bin.floor.load(kRelaxed) &&
         reinterpret_cast<HeldSlot*>(place)->block.load(kRelaxed) == slot;
}

// Returns null at the memory limit.
void* take_fresh_slot(Tree& tree) {
  void* const slot = take_nearest_slot(tree, tree.slot(tree.slots_ever_used));
  // A refill must not have to wade through full trees.
  if (!has_local_room(tree) && tree.remote_summary.load(kRelaxed) == 0)
    forget_room(tree, *tree.owner.load(kRelaxed));
  return slot;
}

}  // namespace

void Heap::push_fresh_slot(size_t size_class) {
  SizeState* const state = prepare_size(size_class);
  if (state == nullptr) return;
  Bin& bin = bins()[size_class];
  if (!try_lock_fresh(state->fresh, bin)) {
    state->fresh = new_tree(*state, size_class);
  }
  void* slot = nullptr;
  if (Tree* const tree = state->fresh) {
    // An allocator that carves up larger blocks leaves the last one unused.
    const bool unused = tree->slots_ever_used != 0 &&
                        is_on_top(bin, tree->slot(tree->slots_ever_used - 1));
    if (!unused) slot = take_fresh_slot(*tree);
    tree->unlock();
    if (unused) return;
  }
  // Without a slot, the next best is the lowest hole, and not the last freed.
  if (slot == nullptr) return flush(size_class);
  const Entry& entry = Entry::of(slot);
  state->rarity = {};  // The slot needs a bin.
  while (!bin.push(slot, entry.marks[entry.index_of(slot)])) flush(size_class);
  note_activity();
}

FBF_NOINLINE bool place_next_like(const void* address) noexcept {
  const Occupant occupant = Occupant::at(address);
  if (occupant.kind() != Occupant::kTree) return false;
  const os::KeepErrno keep;
  const AtHome at_home(address, arena_at(address));
  if (const ThreadHeap heap; heap) heap->push_fresh_slot(occupant.size_class());
  return true;
}

}  // namespace fbf::internal

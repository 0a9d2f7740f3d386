#include <algorithm>
#include <iterator>
#include <utility>

#include "lib/heap/heap.h"
#include "lib/os/options.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/trees/route.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"

namespace fbf::internal {

void Heap::free(Tree& tree, void* block) {
  const size_t index = checked_index(tree, block);
  Bin& bin = *tree.bin;
  if (!bin.in_burst) {
    // The stack is full, so a structure is probably being torn down.
    flush(tree.size_class);
    bin.limit = bin.bottom;
    bin.in_burst = true;
    ++bursts_;
  }
  tree.leaves[index / kWordBits].give(bit(index));
  show(tree, index / kWordBits, 1);
}

// Frees into an own tree are much cheaper than remote ones, and the thread may
// well allocate the slot again. But a thread that only frees must not collect
// room that others could use.
bool Heap::try_take_over(Tree& tree) {
  constexpr size_t kEnoughRoom = 4;
  if ((Route(tree).peek() & Route::kOrphan) == 0 ||
      shelves_[tree.size_class].with_room.size() >= kEnoughRoom ||
      !try_adopt(tree, tree.size_class, inbox_)) {
    return false;
  }
  flush(tree.size_class);
  attach(tree);
  return true;
}

FBF_ALWAYS_INLINE void Heap::show(Tree& tree, size_t leaf, size_t count) {
  const bool had_room = tree.shown != 0;
  show_slots(tree, leaf, count);
  note_growth(tree, had_room);
}

// May retire any empty tree but this one.
FBF_ALWAYS_INLINE void Heap::note_growth(Tree& tree, bool had_room) {
  if (!had_room) shelves_[tree.size_class].with_room.insert(tree);
  if (tree.empty()) keep_as_spare(tree);
  request_sweep();
}

// Shows all that the bin holds, and ends a burst.
void Heap::flush(size_t size_class) {
  Bin& bin = bins[size_class];
  if (bin.cursor != 0) {
    Tree& tree = *shelves_[size_class].cursor_tree;
    show(tree, static_cast<size_t>(bin.cursor_leaf - tree.leaves),
         count_bits(std::exchange(bin.cursor, 0)));
  }
  while (bin.top != bin.bottom) {
    const Recent& recent = *--bin.top;
    Tree& tree = AddressMap::find(recent.block).tree();
    show(tree, static_cast<size_t>(recent.leaf - tree.leaves), 1);
  }
  end_burst(size_class);
}

void Heap::end_burst(size_t size_class) {
  Bin& bin = bins[size_class];
  if (!bin.in_burst) return;
  bin.limit = bin.bottom + shelves_[size_class].stack_depth;
  bin.in_burst = false;
  --bursts_;
}

void Heap::flush_all() {
  for (size_t index = 0; index < class_count_; ++index) flush(classes_[index]);
}

// The bin must be empty, since its stack would undo the merge.
void Heap::merge(Tree& tree) {
  const bool had_room = tree.shown != 0;
  try_merge(tree);
  if (tree.shown != 0) note_growth(tree, had_room);
}

void Heap::collect() {
  if (!inbox_.has_mail()) return;
  for (Tree* next = inbox_.take_all(); next != nullptr;) {
    Tree& tree = *next;
    next = tree.next_in_inbox;
    // Before the dequeue, which would let the flush retire this tree.
    if (owns(tree)) flush(tree.size_class);
    Route(tree).dequeue();
    if (owns(tree)) {
      merge(tree);
    } else {
      Route(tree).announce();  // It was meant for this heap's last thread.
    }
  }
}

void Heap::keep_run(char* run, size_t count) {
  // Under a limit, another thread might fail for want of these pages.
  if (get_option(Option::kMemoryLimit) != 0) {
    return release_run(run, count, Warmth::kWarm);
  }
  spare_runs_.keep(run, count);
  request_sweep();
}

// A few empty trees stay, so that a size that swings around a tree's edge does
// not go to the global pool each time.
void Heap::keep_as_spare(Tree& tree) {
  if (std::find(std::begin(spares_), std::end(spares_), &tree) !=
      std::end(spares_)) {
    return;
  }
  Tree*& oldest = spares_[next_spare_++ % kSpareTrees];
  release_spare(oldest);
  oldest = &tree;
}

void Heap::release_spare(Tree*& spare) {
  if (spare != nullptr && owns(*spare)) {
    const size_t granules = spare->granules;
    if (char* const run = try_retire(*spare)) {
      release_run(run, granules, Warmth::kWarm);
    }
  }
  spare = nullptr;
}

// Returns the run of the tree if it was empty and could be ended.
char* Heap::try_retire(Tree& tree) {
  if (!tree.empty() || !Route(tree).try_retire(0)) return nullptr;
  detach(tree);
  return dismantle(tree);
}

void Heap::detach(Tree& tree) {
  Shelf& shelf = shelves_[tree.size_class];
  if (tree.shown != 0) shelf.with_room.erase(tree);
  shelf.granules -= tree.granules;
  (tree.previous != nullptr ? tree.previous->next : trees_) = tree.next;
  if (tree.next != nullptr) tree.next->previous = tree.previous;
  tree.owner.store(nullptr, kRelaxed);
}

}  // namespace fbf::internal

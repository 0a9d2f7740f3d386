#include <algorithm>
#include <iterator>

#include "lib/heap/heap.h"
#include "lib/space/address_map.h"
#include "lib/space/route.h"
#include "lib/space/runs.h"
#include "lib/space/slots.h"
#include "lib/space/tree_pool.h"

namespace fbf::internal {

void Heap::free(Tree& tree, void* block) {
  if (try_free(tree, block)) return;
  const size_t index = checked_index(tree, block);
  Bin& bin = *tree.bin;
  if (!bin.in_burst) {
    // A few overflows are the ups and downs of a busy size, which the stack
    // should ride out. Many are a structure being torn down.
    if (++shelves_[tree.size_class].overflows < kMaxRecents) {
      close_cursor(tree.size_class);
    } else {
      flush(tree.size_class);
      bin.limit = bin.bottom;
      bin.in_burst = true;
    }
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
  close_cursor(tree.size_class);
  attach(tree);
  return true;
}

void Heap::show(Tree& tree, size_t leaf, size_t count) {
  const bool had_room = tree.shown != 0;
  show_slots(tree, leaf, count);
  note_growth(tree, had_room);
}

// May retire any empty tree but this one.
void Heap::note_growth(Tree& tree, bool had_room) {
  if (!had_room) shelves_[tree.size_class].with_room.insert(tree);
  if (tree.empty()) keep_as_spare(tree);
  request_sweep();
}

void Heap::close_cursor(size_t size_class) {
  Bin& bin = bins[size_class];
  if (bin.cursor == 0) return;
  Tree& tree = *shelves_[size_class].cursor_tree;
  const size_t count = count_bits(bin.cursor);
  bin.cursor = 0;
  show(tree, static_cast<size_t>(bin.cursor_leaf - tree.leaves), count);
}

// Shows all that the bin holds, and ends a burst.
void Heap::flush(size_t size_class) {
  close_cursor(size_class);
  Bin& bin = bins[size_class];
  while (bin.top != bin.bottom) {
    const Recent& recent = *--bin.top;
    Tree& tree = AddressMap::find(recent.block).tree();
    show(tree, static_cast<size_t>(recent.leaf - tree.leaves), 1);
  }
  bin.limit = bin.bottom + shelves_[size_class].stack_depth;
  bin.in_burst = false;
}

void Heap::flush_all() {
  for (size_t index = 0; index < class_count_; ++index) flush(classes_[index]);
}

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
    // Before the dequeue, which would let the closing retire this tree.
    if (owns(tree)) close_cursor(tree.size_class);
    Route(tree).dequeue();
    if (owns(tree)) {
      merge(tree);
    } else {
      Route(tree).announce();  // It was meant for this heap's last thread.
    }
  }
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

#include "lib/heap/heap.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/space/region.h"
#include "lib/trees/route.h"
#include "lib/trees/slots.h"

namespace fbf::internal {
namespace {

// The slots of a leaf that its bin holds.
Word hidden_slots(const Tree& tree, const Leaf& leaf) {
  const Bin& bin = *tree.bin;
  Word hidden = bin.cursor_leaf == &leaf ? bin.cursor : 0;
  for (const Recent* recent = bin.bottom; recent != bin.top; ++recent) {
    if (recent->leaf == &leaf) hidden |= bit(tree.index_of(recent->block));
  }
  return hidden;
}

// Whether each pop would take its own slot from the leaf, and no other.
bool stack_undoes(const Tree& tree, const Leaf& leaf) {
  Word free = leaf.free.load(kRelaxed);
  for (const Recent* recent = tree.bin->top; recent != tree.bin->bottom;) {
    if ((--recent)->leaf != &leaf) continue;
    free ^= bit(tree.index_of(recent->block));
    if (free != recent->without) return false;
  }
  return true;
}

bool all_committed(const Tree& tree, size_t leaf, Word slots) {
  while (slots != 0) {
    const size_t first = lowest_bit(slots);
    const size_t count = trailing_ones(slots >> first);
    if (uncommitted_bytes(tree.slot(leaf * kWordBits + first),
                          count * tree.slot_size) != 0) {
      return false;
    }
    slots &= ~(low_bits(count) << first);
  }
  return true;
}

// Other threads may be freeing into the tree and sweeping it meanwhile.
const char* broken_leaf_invariant(const Tree& tree, size_t index,
                                  size_t& shown) {
  const Leaf& leaf = tree.leaves[index];
  const size_t first = index * kWordBits;
  const Word all = first < tree.slots ? low_bits(tree.slots - first) : 0;
  const Word free = leaf.free.load(kRelaxed);
  const Word hidden = hidden_slots(tree, leaf);
  if ((freed_slots(leaf) & ~all) != 0) return "a slot past the end is free";
  if ((free & leaf.remote.load(kRelaxed)) != 0) return "a slot is free twice";
  if ((hidden & ~free) != 0) return "a bin holds a live slot";
  if (!stack_undoes(tree, leaf)) return "a leaf changed under its stack";
  if (((tree.summary & bit(index)) != 0) != (free != hidden)) {
    return "a summary disagrees with its leaf";
  }
  if (!all_committed(tree, index, hidden)) return "a bin holds a purged slot";
  // Read again, since a slot can be freed and purged while its page is checked.
  const Word live = all & ~freed_slots(leaf);
  if (!all_committed(tree, index, live) && live == (all & ~freed_slots(leaf))) {
    return "a live slot is purged";
  }
  shown += count_bits(free & ~hidden);
  return nullptr;
}

}  // namespace

const char* Heap::broken_invariant(const Tree& tree) const {
  if (!owns(tree) || tree.bin != &bins[tree.size_class] ||
      (tree.route.load(kRelaxed) & Route::kOrphan) != 0) {
    return "a tree does not know its owner";
  }
  if (count_free(tree.base, tree.granules, Warmth::kCold) != 0) {
    return "a tree lies on free granules";
  }
  for (size_t index = 0; index < tree.granules; ++index) {
    const Entry entry = AddressMap::find(tree.base + index * kGranule);
    if (!entry.is_tree() || &entry.tree() != &tree) {
      return "the address map misses a tree";
    }
  }
  size_t shown = 0;
  for (size_t index = 0; index < kWordBits; ++index) {
    if (const char* broken = broken_leaf_invariant(tree, index, shown)) {
      return broken;
    }
  }
  if (shown != tree.shown) return "a tree miscounts its free slots";
  if (shelves_[tree.size_class].with_room.contains(tree) != (shown != 0)) {
    return "the set of trees with room is wrong";
  }
  return nullptr;
}

const char* Heap::broken_invariant() const {
  size_t granules[kClassCount] = {};
  size_t with_room[kClassCount] = {};
  size_t bursts = 0;
  for (const Tree* tree = trees_; tree != nullptr; tree = tree->next) {
    if (const char* broken = broken_invariant(*tree)) return broken;
    granules[tree->size_class] += tree->granules;
    with_room[tree->size_class] += tree->shown != 0 ? 1 : 0;
  }
  for (size_t size_class = 0; size_class < kClassCount; ++size_class) {
    const Shelf& shelf = shelves_[size_class];
    const Bin& bin = bins[size_class];
    if (shelf.granules != granules[size_class] ||
        shelf.with_room.size() != with_room[size_class]) {
      return "a size has lost track of a tree";
    }
    if (bin.in_burst && (bin.cursor != 0 || bin.limit != bin.bottom)) {
      return "a bin is open during a burst";
    }
    bursts += bin.in_burst ? 1 : 0;
  }
  return bursts == bursts_ ? nullptr : "a heap miscounts its bursts";
}

}  // namespace fbf::internal

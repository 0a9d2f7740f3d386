// The step that a refill takes on a tree. The caller has its lock.

#ifndef FBF_LIB_TREES_TAKE_SLOTS_H_
#define FBF_LIB_TREES_TAKE_SLOTS_H_

#include <cstddef>

#include "fbf/internal/bin.h"
#include "lib/trees/marks.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

// For a leaf that is not ready: commits the pages under up to `most` of its
// lowest `free` slots, and returns those it covered. At the memory limit that
// is any one that needs no new page, or none.
Word prepare_slots(Tree& tree, size_t leaf, Word free, size_t most);

// Whether a slot has never been used, and would need a new page.
bool would_grow(const Tree& tree, size_t index);

// Whether a refill may go on to such slots.
enum class Growth : uint8_t { kNo, kYes };

inline void note_used(Tree& tree, size_t index) {
  if (FBF_UNLIKELY(index >= tree.slots_ever_used)) {
    tree.slots_ever_used = static_cast<uint16_t>(index + 1);
    if (index + 1 == tree.slots) tree.is_used_up.store(true, kRelaxed);
  }
}

// Takes the tree's lowest free slots, and writes them downward from `above`, at
// most as far as `bottom`. Returns where it stopped: at `above` if the tree has
// no room, or none that it may use or that the memory limit allows.
FBF_ALWAYS_INLINE HeldSlot* take_lowest_slots(Tree& tree, HeldSlot* above,
                                              const HeldSlot* bottom,
                                              Growth growth) {
  const HeldSlot* const start = above;
  const size_t size = tree.slot_size;
  Word spilled = real_leaves(tree, tree.spilled_leaves.load(kRelaxed));
  for (Word ahead = tree.summary | spilled; ahead != 0 && above != bottom;
       ahead &= ahead - 1) {
    const size_t leaf = lowest_bit(ahead);
    Atomic<Mark>* const marks = tree.marks + leaf * kWordBits;
    Word merged = tree.leaves()[leaf];
    expect_free(tree, leaf, merged);
    // Spilled slots are taken as they are, which saves marking them twice.
    Word free = merged;
    if ((spilled & bit(leaf)) != 0)
      free |= marked_slots<kSpilled>(marks, tree.slots_of_leaf(leaf));
    const auto space = static_cast<size_t>(above - bottom);
    // A whole leaf is cheapest to take whole, so it waits for the next refill.
    Word slots = free == ~Word{0} && above != start ? 0 : free;
    if (FBF_UNLIKELY((tree.ready_leaves & bit(leaf)) == 0) && slots != 0) {
      if ((growth == Growth::kNo || above != start) &&
          would_grow(tree, leaf * kWordBits + lowest_bit(free)))
        break;
      slots = prepare_slots(tree, leaf, free, space);
    }

    char* const base = tree.slot(leaf * kWordBits);
    Word left = slots;
    if (slots == ~Word{0} && space == kWordBits) {
      hold_whole_leaf(base, size, marks, above);
      above -= kWordBits;
      left = 0;
    }
    for (; left != 0 && above != bottom; left &= left - 1) {
      const size_t index = lowest_bit(left);
      marks[index].store(kHeld, kRelaxed);
      (--above)->set(base + index * size, marks + index);
    }
    if (slots != 0)
      note_used(tree, leaf * kWordBits + highest_bit(slots ^ left));

    free ^= slots ^ left;
    merged &= free;
    tree.leaves()[leaf] = merged;
    if (merged == 0) tree.summary &= ~bit(leaf);
    if (merged == free) spilled &= ~bit(leaf);
    if (free != 0 && above != start) break;
  }
  tree.spilled_leaves.store(spilled, kRelaxed);
  return above;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_TAKE_SLOTS_H_

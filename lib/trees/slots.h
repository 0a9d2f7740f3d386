// Merges and takes the free slots of a tree. The caller has its lock.

#ifndef FBF_LIB_TREES_SLOTS_H_
#define FBF_LIB_TREES_SLOTS_H_

#include <cstddef>

#include "lib/trees/marks.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

// A thread that is late may name a leaf that only an earlier tree had.
inline Word real_leaves(const Tree& tree, Word leaves) {
  return leaves & ~Word{0} >> (kWordBits - 1 - (tree.slots - 1U) / kWordBits);
}

[[noreturn]] void report_double_free(const Tree& tree, size_t index);

// Aborts unless these slots of a leaf are marked as free.
inline void expect_free(const Tree& tree, size_t leaf, Word slots) {
  // A read would cost a new tree's marks a page fault of its own.
  if (slots == 0 || tree.slots_ever_used == 0) return;
  const Word twice = marked_slots<0xff>(tree.marks + leaf * kWordBits, slots);
  if (FBF_UNLIKELY(twice != 0))
    report_double_free(tree, leaf * kWordBits + lowest_bit(twice));
}

void merge_remote_slots(Tree& tree);

// Merges the remote slots, and the leaves that TreeHead::spilled_leaves names.
void merge_known_slots(Tree& tree);

// Merges the remote slots, and reads every mark.
void merge_all_slots(Tree& tree);

// The merged slots, and how many of them have been used before.
struct Room {
  size_t slots = 0;
  size_t freed_slots = 0;
};
Room measure_room(const Tree& tree);

// Needs no lock, and is exact if no other thread uses the tree.
size_t count_live_slots(const Atomic<Mark>* marks, size_t slots);

bool has_live_slots(const Tree& tree);

// Takes the merged slot nearest to `hint`, and marks it live. Returns null if
// there is none, or at the memory limit.
void* take_nearest_slot(Tree& tree, const void* hint);

// The slot that take_lowest_slots() would take first, or null.
char* lowest_free_slot(Tree& tree);

// The lowest merged slot at or above `index`, or kNoBit.
size_t next_free_slot(Tree& tree, size_t index);

inline bool has_local_room(const Tree& tree) {
  return (tree.summary | tree.spilled_leaves.load(kRelaxed)) != 0;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_SLOTS_H_

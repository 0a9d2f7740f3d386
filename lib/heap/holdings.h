// Goes through all that one arena has, and nothing else.

#ifndef FBF_LIB_HEAP_HOLDINGS_H_
#define FBF_LIB_HEAP_HOLDINGS_H_

#include "lib/heap/bin_theft.h"
#include "lib/heap/loans.h"
#include "lib/large/mapping_table.h"
#include "lib/space/address_map.h"
#include "lib/space/arena_state.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {

// As for_each_occupant(), for the arena's trees and runs.
template <class Visit>
void for_each_occupant_of(ArenaState& arena, Visit visit) {
  for_each_granule_of(arena, [&](char* granule) {
    const Occupant occupant = Occupant::discover(Entry::of(granule));
    if (occupant.kind() == Occupant::kRun ||
        (occupant.kind() == Occupant::kTree && occupant.granule() == 0))
      visit(granule, occupant);
  });
}

template <class Visit>
void for_each_mapping_of(const ArenaState& arena, Visit visit) {
  for (const char* last = nullptr; arena.mapped_bytes.load(kRelaxed) != 0;) {
    const MappedBlock block = next_mapped_block(arena, last);
    if (block.bytes == 0) break;
    last = block.start;
    visit(block);
  }
}

// Returns null if another thread has the lock, or the tree is no longer the
// arena's.
inline Tree* try_lock_tree_of(const ArenaState& arena, const char* granule) {
  Tree& tree = tree_at(granule);
  if (!tree.try_lock()) return nullptr;
  if (arena_at(granule) == &arena) return &tree;
  tree.unlock();
  return nullptr;
}

// Empties the bins of its heaps, whoever has borrowed them. `self` is the
// caller's heap, or null. Calls visit(heap) for each while no other thread can
// be using it.
template <class Visit>
void empty_bins_of(ArenaState& arena, Heap* self, Visit visit) {
  Theft theft;
  for_each_heap_of(arena, [&](Heap& heap) {
    if (&heap != self && !try_borrow(heap, kForACall)) return theft.add(heap);
    heap.flush_all();
    visit(heap);
    if (&heap != self) give_back(heap);
  });
}

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_HOLDINGS_H_

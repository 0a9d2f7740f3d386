// Chooses the slots that should move, and where to.
//
// A slot moves if its stretch is sparse (see sparseness.h), and then to the
// lowest free slot of its size in any tree of its arena, if that starts on a
// lower page. Stretches do not overlap, so a dense one never loses a block, and
// each move vacates a slot above the one it fills. One pass over the blocks, in
// any order, therefore leaves the free slots above all that could move, and the
// next finds nothing to do.

#ifndef FBF_LIB_MOVE_RELOCATION_H_
#define FBF_LIB_MOVE_RELOCATION_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/thread_state.h"
#include "lib/blocks/live_block.h"
#include "lib/move/sparseness.h"
#include "lib/space/arena_state.h"
#include "lib/trees/listing.h"

namespace fbf::internal {

// Returns the live slot that the block should move to, or null if it should
// stay. Runs and mappings share no page, so they always stay.
void* alloc_better_slot(const LiveBlock& block);

// Orders addresses as the granules' numbers do.
inline size_t place_of(const void* address) {
  return Region::of(address).number * kRegionBytes + Region::offset_of(address);
}

// Whether a search has found no slot for this one or a higher one, and no free
// has come since. One into the thread's bin makes no offer.
FBF_ALWAYS_INLINE bool was_searched(const Entry& entry, const void* slot) {
  const size_t size_class =
      Occupant(entry.occupant.load(kRelaxed)).size_class();
  const Bin* const bins = current_thread_state().bins;
  return place_of(slot) < searched_to[size_class].load(kRelaxed) &&
         tag_of(slot).load(kRelaxed) == 0 &&
         (bins == nullptr || bins[size_class].top.load(kRelaxed) <=
                                 bins[size_class].floor.load(kRelaxed));
}

// Spares most blocks the call above. It declines whatever an inline free would.
FBF_ALWAYS_INLINE bool plainly_stays(const void* block) {
  if (FBF_UNLIKELY(!is_in_open_regions(current_thread_state(), block)))
    return false;
  const Entry& entry = Entry::of(block);
  const size_t index = entry.index_of(block);
  return index < entry.slots && entry.marks[index].load(kRelaxed) == kLive &&
         (was_searched(entry, block) || !is_in_sparse_stretch(entry, index));
}

}  // namespace fbf::internal

#endif  // FBF_LIB_MOVE_RELOCATION_H_

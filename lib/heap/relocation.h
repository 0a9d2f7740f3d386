// Chooses the slots that should move, and where to.
//
// A slot moves if its stretch is sparse (see sparseness.h), and then to the
// lowest free slot of its size in any thread's tree, if that starts on a lower
// page. Stretches do not overlap, so a dense one never loses a block, and each
// move vacates a slot above the one it fills. One pass over the blocks, in any
// order, therefore leaves the free slots above all that could move, and the
// next finds nothing to do.

#ifndef FBF_LIB_HEAP_RELOCATION_H_
#define FBF_LIB_HEAP_RELOCATION_H_

#include "lib/heap/live_block.h"

namespace fbf::internal {

// Returns the live slot that the block should move to, or null if it should
// stay. Runs and mappings share no page, so they always stay.
void* alloc_better_slot(const LiveBlock& block);

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_RELOCATION_H_

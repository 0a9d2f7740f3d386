// Blocks too large for a slot but no larger than kMaxRunBytes. Each is a run of
// granules, of which it uses a whole number of pages.

#ifndef FBF_LIB_LARGE_RUN_BLOCKS_H_
#define FBF_LIB_LARGE_RUN_BLOCKS_H_

#include <cstddef>

#include "lib/large/new_block.h"
#include "lib/pages/use.h"
#include "lib/space/address_map.h"
#include "lib/space/region.h"

namespace fbf::internal {

// How many granules to claim for a block, with room to align it.
inline size_t granules_for(size_t size, size_t alignment) {
  return divide_up(size, kGranule) + divide_up(alignment, kGranule) - 1;
}

// Makes a block in a mapped run that was claimed for it, and releases what is
// left over. Fails, with the whole run released, at the memory limit.
NewBlock alloc_run_block(char* run, size_t size, size_t alignment, Use use);

// Changes the size where the block stands. Shrinking never fails.
bool resize_run_block(char* block, Occupant occupant, size_t size);

// Makes the block a longer one in a mapping of its own, without copying.
// Returns null, with the block intact, on failure.
char* move_run_block(char* block, Occupant occupant, size_t size);

void free_run_block(char* block, Occupant occupant);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_RUN_BLOCKS_H_

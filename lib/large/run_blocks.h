// Blocks too large for a slot but no larger than kMaxRunBytes. Each is a run of
// granules, of which it uses a whole number of pages.

#ifndef FBF_LIB_LARGE_RUN_BLOCKS_H_
#define FBF_LIB_LARGE_RUN_BLOCKS_H_

#include <cstddef>

#include "lib/space/address_map.h"
#include "lib/space/region.h"

namespace fbf::internal {

// How many granules to claim for a block, with room to align it.
inline size_t granules_for(size_t size, size_t alignment) {
  return divide_up(size, kGranule) + divide_up(alignment, kGranule) - 1;
}

// Makes a block in a run that was claimed for it, and releases what is left
// over. Returns null, with the whole run released, at the memory limit.
char* alloc_run_block(char* run, size_t size, size_t alignment, bool zeroed);

// Changes the size where the block stands, if it can.
bool resize_run_block(char* block, Entry entry, size_t size);

// Takes a block off the address map. Returns how many granules its run has,
// which are still claimed.
size_t end_run_block(char* block, Entry entry);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_RUN_BLOCKS_H_

// Blocks that have a mapping to themselves: those too large for a run, and
// large ones that have outgrown their place in a region. As in run_blocks.h,
// addresses and sizes here are those of the pages, with any lead and padding.

#ifndef FBF_LIB_LARGE_MAPPED_BLOCKS_H_
#define FBF_LIB_LARGE_MAPPED_BLOCKS_H_

#include <algorithm>
#include <cstddef>

#include "lib/large/mapping_table.h"
#include "lib/large/new_block.h"
#include "lib/os/pages.h"
#include "lib/pages/use.h"

namespace fbf::internal {

// Whole huge pages, so that a block that creeps upward seldom calls the kernel.
inline size_t mapped_bytes_for(size_t size, size_t lead) {
  return round_up(std::max(size, kLargeBytes + padding_for(lead)),
                  os::kHugePage);
}

NewBlock alloc_mapped_block(size_t size, size_t alignment, Use use,
                            ArenaState* arena);

// Changes the size without copying. Shrinking never fails, and leaves the block
// where it is. Returns null, with the block intact, on failure.
char* resize_mapped_block(const MappedBlock& block, size_t size);

// Makes a longer block of committed pages that no table lists, of which
// `mapped_bytes` have been a mapped block's. Returns null, with the pages
// intact, on failure. Otherwise their old range is unmapped.
char* lengthen_into_mapped_block(const MappedBlock& pages, size_t mapped_bytes,
                                 size_t size);

// Returns its pages, ready for the cache.
Mapping end_mapped_block(const MappedBlock& block);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_MAPPED_BLOCKS_H_

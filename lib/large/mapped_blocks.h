// Blocks too large for a run. Each has a mapping to itself.

#ifndef FBF_LIB_LARGE_MAPPED_BLOCKS_H_
#define FBF_LIB_LARGE_MAPPED_BLOCKS_H_

#include <cstddef>

#include "lib/pages/use.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"

namespace fbf::internal {

// The live blocks.
extern Gauge mapped_block_count;
extern Gauge mapped_block_bytes;

// Returns null on failure. A block for sparse use is all zeroes.
char* alloc_mapped_block(size_t size, size_t alignment, Use use);

// Changes the size without copying. The block may move. Returns null, with the
// block intact, on failure.
char* resize_mapped_block(char* block, Entry entry, size_t size);

void free_mapped_block(char* block, Entry entry);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_MAPPED_BLOCKS_H_

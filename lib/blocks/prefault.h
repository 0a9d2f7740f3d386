// For a real-time program, which locks its memory, touches one big block and
// frees it, so that its later allocations cause no page fault.

#ifndef FBF_LIB_BLOCKS_PREFAULT_H_
#define FBF_LIB_BLOCKS_PREFAULT_H_

#include <cstddef>

#include "lib/large/mapping_table.h"

namespace fbf::internal {

// Maps the metadata that trees in this run will need.
void prepare_run_for_trees(const char* start, size_t bytes);

// Moves the pages of a freed mapping to where blocks of any size can use them.
// Returns what is left of it.
Mapping move_into_regions(Mapping mapping);

}  // namespace fbf::internal

#endif  // FBF_LIB_BLOCKS_PREFAULT_H_

// Blocks too large for a slot but no larger than kMaxRunBytes. Each is a run of
// granules, of which it uses a whole number of pages. Addresses and sizes here
// are those of the pages, with any lead and padding (lib/space/stagger.h).

#ifndef FBF_LIB_LARGE_RUN_BLOCKS_H_
#define FBF_LIB_LARGE_RUN_BLOCKS_H_

#include <cstddef>

#include "lib/large/new_block.h"
#include "lib/os/pages.h"
#include "lib/pages/use.h"
#include "lib/space/address_map.h"
#include "lib/space/arena_state.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"

namespace fbf::internal {

inline bool needs_a_mapping(size_t size, size_t alignment) {
  return divide_up(size, kGranule) + divide_up(alignment, kGranule) - 1 >
         kMaxRunGranules;
}

// A mapping gets none, since its padding could cost a huge page. Nor does a run
// where the padding would cost a larger page than the smallest.
inline bool gets_a_lead(size_t size, size_t alignment) {
  return alignment <= kCacheLine && size <= kMaxRunBytes - kMinPage &&
         os::page_size() == kMinPage;
}

// Makes a block in a mapped run that was claimed for it. Fails, with the run
// released, at the memory limit.
NewBlock alloc_run_block(char* block, size_t size, size_t lead, Use use,
                         ArenaState* arena);

// Changes the size where the block stands. Shrinking never fails.
bool resize_run_block(char* block, Occupant occupant, size_t size);

// Makes the block a longer one in a mapping of its own, copying at most a
// granule.
// Returns null, with the block intact, on failure.
char* move_run_block(char* block, Occupant occupant, size_t size);

void free_run_block(char* block, Occupant occupant);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_RUN_BLOCKS_H_

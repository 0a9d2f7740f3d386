// The global pool of free granules, dealt out in runs of up to one chunk. An
// empty tree comes back here and can serve any size.

#ifndef FBF_LIB_SPACE_RUNS_H_
#define FBF_LIB_SPACE_RUNS_H_

#include <cstddef>

#include "fbf/internal/bits.h"
#include "lib/space/region.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {

// Warm granules still have their pages, so using them costs no memory.
enum class Warmth { kCold, kWarm };

// Claims the lowest run of `count` free granules, from 1 to 64, that are at
// least that warm. Returns null if the pool has none.
char* claim_run(size_t count, Warmth at_least);

// Claims exactly these granules of one chunk, or none.
bool claim_granules(Chunk& chunk, Word granules);

// The granules of a run, as bits of its chunk's words.
inline Word granule_mask(const char* start, size_t count) {
  return low_bits(count) << (Region::offset_of(start) / kGranule % kWordBits);
}

// Returns claimed granules, in one chunk, to the pool. `count` may be zero.
void release_run(char* start, size_t count, Warmth warmth);

// Purges claimed granules, and their descriptors, then releases them. Returns
// the bytes purged.
size_t purge_and_release_run(char* start, size_t count);

// Purges a region's free granules. Returns the bytes purged.
size_t sweep_free_granules(Region& region, Reach reach);

// Unmaps every wholly free chunk, if the process has a limit on address space
// or data that they count against. Returns whether there were any.
bool unmap_free_chunks_if_limited();

// Whether a granule lies in one of those chunks.
bool is_unmapped(const char* granule);

// Maps one of those chunks again and frees its granules, if it can.
bool remap_a_chunk();

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_RUNS_H_

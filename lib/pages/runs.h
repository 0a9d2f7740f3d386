// The global pool of free granules, dealt out in runs inside one region. An
// empty tree comes back here and can serve any size.

#ifndef FBF_LIB_PAGES_RUNS_H_
#define FBF_LIB_PAGES_RUNS_H_

#include <cstddef>

#include "lib/pages/sweep_timer.h"
#include "lib/space/region.h"

namespace fbf::internal {

// Any longer, and a run would leave over half of a region unused.
constexpr size_t kMaxRunGranules = (kGranulesPerRegion - kHeaderGranules) / 2;
constexpr size_t kMaxRunBytes = kMaxRunGranules * kGranule;

// Warm granules still have their pages, so using them costs no memory.
enum class Warmth { kCold, kWarm };

// Claims the lowest run of `count` free granules that are at least that warm.
// Returns null if the pool has none.
char* claim_run(size_t count, Warmth at_least);

// Claims exactly these granules of one region, or none.
bool claim_granules(char* start, size_t count);

// How many of these granules are free and at least that warm.
size_t count_free(const char* start, size_t count, Warmth at_least);

// Whether claim_run() can find every free run of a region, as it must while no
// other thread is inside the allocator.
bool runs_are_listed(const Region& region, Warmth at_least);

// Returns claimed granules of one region to the pool. `count` may be zero.
void release_run(char* start, size_t count, Warmth warmth);

// Purges claimed granules, and their descriptors, then releases them. Returns
// the bytes purged.
size_t purge_and_release_run(char* start, size_t count);

// Purges a region's free granules. Returns the bytes purged.
size_t sweep_free_granules(Region& region, Reach reach);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_RUNS_H_

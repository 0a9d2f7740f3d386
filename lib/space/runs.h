// The free granules, dealt out in runs inside one region, lowest first. An
// empty tree or a freed block comes back here, joins its neighbours, and can
// serve any size.

#ifndef FBF_LIB_SPACE_RUNS_H_
#define FBF_LIB_SPACE_RUNS_H_

#include <cstddef>

#include "lib/space/region.h"

namespace fbf::internal {

constexpr size_t kMaxRunBytes = kRegionBytes / 4;
constexpr size_t kMaxRunGranules = kMaxRunBytes / kGranule;

// A dirty granule still has pages, so using it costs no memory.
enum class Granules { kAny, kDirty };

// How many free granules are dirty. It may be briefly too high.
size_t dirty_granule_count();

// Claims the lowest run of `count` free granules that starts at a multiple of
// `step` granules. Returns null if there is none. After many holes that are
// long enough but out of step, it looks only at those that fit wherever they
// start.
char* claim_run(size_t count, Granules wanted, size_t step = 1);

// The same for any granules, adding a region if it must.
char* claim_run_or_add_region(size_t count, size_t step = 1);

// Claims exactly these granules, or none. They may reach past their region.
bool claim_granules(char* start, size_t count);

// Returns claimed granules. `count` may be zero.
void release_run(char* start, size_t count, bool dirty);

// The same for granules that were claimed but not used.
void release_as_it_was(char* start, size_t count);

// How many of these granules were last released as dirty.
size_t count_dirty(const char* start, size_t count);

// A chunk's free granules, one bit each.
Word free_granules(const Region& region, size_t chunk, Granules wanted);

// Whether claim_run() can find every free run of a region, as it must while no
// other thread is inside the allocator.
bool runs_are_listed(Region& region, Granules wanted);

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_RUNS_H_

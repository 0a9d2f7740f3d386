// Maps the granules of the regions when they are first needed.
//
// Chunk::mapped has a bit for each, written by whoever has claimed it. Relaxed:
// the claim orders it.

#ifndef FBF_LIB_SPACE_GRANULE_MAPPING_H_
#define FBF_LIB_SPACE_GRANULE_MAPPING_H_

#include <cstddef>

#include "lib/os/pages.h"

namespace fbf::internal {

// Maps those granules of a claimed run that are not yet mapped, and perhaps
// some free ones after it. On failure it releases the run, but for a granule
// that somebody else has mapped, which stays claimed for good.
os::Placement map_run(char* start, size_t count);

// Maps a free granule, so that the kernel cannot grow the pages before it over
// the rest of the region.
void map_as_barrier(char* granule);

// For claimed granules whose pages have been moved elsewhere.
void note_unmapped(char* start, size_t count);

// Unmaps the free granules that have no pages. Returns whether there were any.
bool unmap_clean_granules();

bool is_mapped(const char* granule);

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_GRANULE_MAPPING_H_

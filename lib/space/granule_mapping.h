// Maps the granules of the regions when they are first needed.
//
// Chunk::mapped has a bit for each, written by whoever has claimed it. Relaxed:
// the claim orders it.

#ifndef FBF_LIB_SPACE_GRANULE_MAPPING_H_
#define FBF_LIB_SPACE_GRANULE_MAPPING_H_

#include <cstddef>
#include <cstdint>

#include "lib/os/pages.h"
#include "lib/space/region.h"

namespace fbf::internal {

// Maps those granules of a claimed run that are not yet mapped, and perhaps
// some free ones after it. On failure it releases the run. Granules that
// somebody else has mapped are then blocked: they stay claimed until a sweep.
os::Placement map_run(char* start, size_t count);

// Frees a chunk's blocked granules, since the other mapping may have gone.
void unblock_granules(Region& region, size_t chunk);

// For claimed granules whose pages have been moved elsewhere.
void note_unmapped(char* start, size_t count);

// Unmaps free granules that have no pages, until it has `enough` bytes. Each
// hole costs an entry of vm.max_map_count, so it leaves short stretches alone.
void unmap_clean_granules(size_t enough = SIZE_MAX);

// The most that unmap_clean_granules() could get.
size_t unmappable_bytes();

bool is_mapped(const char* granule);

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_GRANULE_MAPPING_H_

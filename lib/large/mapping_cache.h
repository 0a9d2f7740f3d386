// The mappings of a few freed blocks, kept with their pages until a sweep. So a
// program that reuses a giant buffer does not fault it in each time, and no
// call has to unmap all of one.

#ifndef FBF_LIB_LARGE_MAPPING_CACHE_H_
#define FBF_LIB_LARGE_MAPPING_CACHE_H_

#include <cstddef>

#include "lib/large/mapping_table.h"
#include "lib/pages/purge.h"

namespace fbf::internal {

// Here a mapping is a whole number of os::kHugePage long, all of it committed,
// closed to huge pages, and in no table.

void cache_or_unmap(Mapping mapping);

// Takes the first `bytes` of the shortest mapping that has so many, or else the
// longest one. Its start is null if the cache is empty.
Mapping take_cached_mapping(size_t bytes);

size_t cached_mapping_bytes();

// Unmaps piece by piece, until the purge has `enough` bytes or no more time.
// Returns whether it has got through the cache.
bool sweep_cached_mappings(Purge& purge, size_t enough = SIZE_MAX);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_MAPPING_CACHE_H_

// The mappings of a few freed blocks, kept with their pages for the purge delay
// so that a program that reuses a big buffer does not fault it in each time.

#ifndef FBF_LIB_LARGE_MAPPING_CACHE_H_
#define FBF_LIB_LARGE_MAPPING_CACHE_H_

#include <cstddef>

#include "lib/pages/sweep_timer.h"

namespace fbf::internal {

// Aligned to a granule and a whole number of them. All of it is committed.
struct Mapping {
  char* start = nullptr;
  size_t bytes = 0;
};

// Keeps a mapping that is not in the address map, or unmaps it.
void cache_or_unmap(Mapping mapping);

// Takes the cached mapping that suits `bytes` best; its size may differ.
// Returns one with a null start if the cache is empty.
Mapping take_cached_mapping(size_t bytes);

size_t cached_mapping_bytes();

// Returns the bytes unmapped.
size_t sweep_cached_mappings(Reach reach);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_MAPPING_CACHE_H_

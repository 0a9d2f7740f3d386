// The mappings of a few freed blocks, kept with their pages until a sweep. So a
// program that reuses a giant buffer does not fault it in each time.
//
// Three rules bound it. It holds kMostCachedBytes, or one longer mapping. It
// gives up as much as any mapped block grows, so the two together never exceed
// the most that has been live. And mappings are joined only to serve a request,
// so a part that nothing reuses keeps its age.

#ifndef FBF_LIB_LARGE_MAPPING_CACHE_H_
#define FBF_LIB_LARGE_MAPPING_CACHE_H_

#include <cstddef>
#include <cstdint>

#include "lib/large/mapping_table.h"
#include "lib/pages/purge.h"

namespace fbf::internal {

constexpr size_t kMostCachedBytes = size_t{1} << 30;

// Here a mapping is a whole number of os::kHugePage long, all of it committed,
// closed to huge pages, and in no table. A tail has been cut from what precedes
// it. Only that can join it again: the kernel keeps other neighbours apart, and
// could not move the whole.
void cache_or_unmap(Mapping mapping, bool is_tail = false);

// Takes the first `bytes` of the shortest aligned mapping that has so many, or
// else the longest and its tails. Its start is null if there is
// none.
Mapping take_cached_mapping(size_t bytes, size_t alignment = 1);

// For one that was taken in vain. It counts as idle, or refused calls could
// keep it for ever.
void put_back_cached_mapping(Mapping mapping);

size_t cached_mapping_bytes();

// Unmaps `bytes` of the cache, or all that it has.
void evict_cached_mappings(size_t bytes);

// Unmaps piece by piece, until the purge has no more time. Returns whether it
// has got through the cache.
bool sweep_cached_mappings(Purge& purge);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_MAPPING_CACHE_H_

// Segments in memory from the OS.

#ifndef FBF_LIB_POOL_MAPPED_SEGMENT_H_
#define FBF_LIB_POOL_MAPPED_SEGMENT_H_

#include <cstddef>

#include "lib/pool/segment.h"

namespace fbf::internal::pool {

struct SegmentRequest {
  size_t slots;      // At least so many, and exactly so many unless `growing`.
  size_t alignment;  // Of the first slot.
  bool growing;      // Whether to look for a place with room above it.
  bool merge;        // Whether to absorb a full segment that the slots adjoin.
};

// Returns a table of one new segment and those of `old`, less any absorbed, or
// null if the OS refuses. `old` is empty or came from this function. If a
// segment is absorbed, `old` is no longer valid.
const Table* map_segment(const Table& old, SegmentRequest request) noexcept;

// Undoes a map_segment() that absorbed nothing.
void unmap_newest_segment(const Table& table) noexcept;

void unmap_all_segments(const Table& table) noexcept;

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_MAPPED_SEGMENT_H_

// Clears a block for calloc() without making its untouched pages resident.

#ifndef FBF_LIB_PAGES_ZERO_H_
#define FBF_LIB_PAGES_ZERO_H_

#include <cstddef>

namespace fbf::internal {

// The caller has the range to itself, and its pages are committed.
void clear_used_pages(char* start, size_t bytes);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_ZERO_H_

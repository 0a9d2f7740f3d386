// Tells the layer above the heap where blocks can lie. lib/watch defines these,
// for the tools that keep a shadow of memory.

#ifndef FBF_LIB_SPACE_OBSERVER_H_
#define FBF_LIB_SPACE_OBSERVER_H_

#include <cstddef>

namespace fbf::internal {

// Memory for blocks has been mapped. Its first `used` bytes were moved here.
__attribute__((weak)) void on_mapping(char* start, size_t bytes,
                                      size_t used) noexcept;

// Such memory is about to be unmapped or moved.
__attribute__((weak)) void on_unmapping(char* start, size_t bytes) noexcept;

// The definitions are missing only in the tests of the lower layers.
inline void observe_mapping(char* start, size_t bytes, size_t used = 0) {
  if (&on_mapping != nullptr) on_mapping(start, bytes, used);
}
inline void observe_unmapping(char* start, size_t bytes) {
  if (&on_unmapping != nullptr) on_unmapping(start, bytes);
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_OBSERVER_H_

// A picture of the heap: what is live, what trim() would return, and what a few
// live blocks keep from being returned.

#ifndef FBF_LIB_INSPECT_HEAP_MAP_H_
#define FBF_LIB_INSPECT_HEAP_MAP_H_

namespace fbf::internal {

// Writes one self-contained SVG. Returns false, with errno set, if it cannot.
// It only reads the heap, so it is safe in a signal handler. The figures are
// exact when no other thread is inside the allocator.
bool write_map(int file_descriptor) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_HEAP_MAP_H_

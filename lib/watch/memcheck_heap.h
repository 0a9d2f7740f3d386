// Under Memcheck, its own heap serves fbf's calls.
//
// Memcheck takes over malloc() and free() even from the replacement, and a
// block may pass between those and fbf's calls, so both need one heap. That one
// also has red zones and a quarantine, and none of fbf's stale pointers, which
// would hide leaks.

#ifndef FBF_LIB_WATCH_MEMCHECK_HEAP_H_
#define FBF_LIB_WATCH_MEMCHECK_HEAP_H_

#include <cstddef>

namespace fbf::internal::memcheck_heap {

// Whether the rest can be used: Memcheck runs, and has taken over the C
// library's malloc(), which it cannot do in a static program.
bool connect();

// As in calls.h.
void* alloc(size_t size, size_t alignment);
void* alloc_zeroed(size_t size);
void* resize(void* block, size_t size);
void free(void* block);
size_t usable_size(const void* block);
bool owns(const void* address);

}  // namespace fbf::internal::memcheck_heap

#endif  // FBF_LIB_WATCH_MEMCHECK_HEAP_H_

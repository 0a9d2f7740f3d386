// The complete operations behind the public API. This layer lies around the
// heap, and tells the tools in lib/watch of each block handed out or taken
// back.
//
// None is ever inlined, or a coroutine could keep the addresses of one thread's
// state while it moves to another.

#ifndef FBF_LIB_CALLS_CALLS_H_
#define FBF_LIB_CALLS_CALLS_H_

#include <cstddef>

namespace fbf::internal::calls {

// `alignment` is a power of two. Each returns null with errno set to ENOMEM,
// and nothing changed, on failure.
void* alloc(size_t size, size_t alignment) noexcept;
void* alloc_zeroed(size_t size) noexcept;
void* alloc_near(size_t size, size_t alignment, const void* hint) noexcept;
void* resize(void* block, size_t size, size_t alignment) noexcept;

// Returns whether a live block now has that size. Not for Memcheck's.
bool resize_in_place(void* block, size_t size) noexcept;

// Null is ignored. Anything else that is not a live block aborts.
void free(void* block) noexcept;
void free_sized(void* block, size_t size) noexcept;
size_t usable_size(const void* block) noexcept;

// Safe for any address.
bool owns(const void* address) noexcept;

// The calling thread follows at once, and the others at their next refill or
// slow call.
void set_sample_interval(size_t mean_bytes) noexcept;

}  // namespace fbf::internal::calls

#endif  // FBF_LIB_CALLS_CALLS_H_

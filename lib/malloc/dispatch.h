// Sends each call to fbf or, if the process has a sanitizer, to its heap.
//
// -fsanitize=leak changes only the link, so no macro tells of it, and a malloc
// in the executable hides the one in GCC's shared runtimes. fbf's inline paths
// always decline under a sanitizer, so malloc and free ask only after those.

#ifndef FBF_LIB_MALLOC_DISPATCH_H_
#define FBF_LIB_MALLOC_DISPATCH_H_

#include <cstddef>
#include <cstdlib>

#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/api/quick_calls.h"
#include "lib/malloc/own.h"

// The names that every sanitizer with a heap gives its own functions. One that
// has no heap lacks the first, and passes the others on to this malloc.
#pragma GCC visibility push(default)
extern "C" {
__attribute__((weak)) int __sanitizer_get_ownership(const volatile void*);
__attribute__((weak)) void* __interceptor_malloc(size_t) noexcept;
__attribute__((weak)) void* __interceptor_calloc(size_t, size_t) noexcept;
__attribute__((weak)) void* __interceptor_realloc(void*, size_t) noexcept;
__attribute__((weak)) void* __interceptor_memalign(size_t, size_t) noexcept;
__attribute__((weak)) void __interceptor_free(void*) noexcept;
__attribute__((weak)) size_t __interceptor_malloc_usable_size(void*) noexcept;
}
#pragma GCC visibility pop

namespace fbf::internal::dispatch {

// Whether a wrapper, or the program, has taken the replacement's names.
inline bool is_wrapped() {
  // Volatile, since a compiler may take the two names for one function.
  void (*const volatile in_force)(void*) = ::free;
  return in_force != fbf_own_free;
}

inline bool sanitized() {
  return FBF_UNLIKELY(&__interceptor_free != nullptr) &&
         &__sanitizer_get_ownership != nullptr;
}

inline bool malloc_is_fbfs() { return !is_wrapped() && !sanitized(); }

// A block from fbf::alloc() is still fbf's.
inline bool is_sanitizers(const void* block) {
  return sanitized() && !fbf::owns(block);
}

inline void* malloc_declined(size_t size) {
  return sanitized() ? __interceptor_malloc(size)
                     : backend().alloc(size, kDefaultAlignment);
}

FBF_NOINLINE inline void free_slowly(void* block) noexcept {
  is_sanitizers(block) ? __interceptor_free(block) : backend().free(block);
}

FBF_NOINLINE inline void free_declined(void* block) noexcept {
  if (FBF_UNLIKELY(!hold_run(block))) free_slowly(block);
}

FBF_ALWAYS_INLINE void free(void* block) {
  free_inline(thread_state, block, [=] {
    if (block != nullptr || count_free(thread_state)) free_declined(block);
  });
}

FBF_ALWAYS_INLINE void* calloc(size_t count, size_t size) {
  return sanitized() ? __interceptor_calloc(count, size)
                     : c_calloc(count, size);
}

// Size 0 frees the block, as in glibc.
inline void* realloc(void* block, size_t size) {
  if (is_sanitizers(block)) return __interceptor_realloc(block, size);
  if (block == nullptr || size != 0) return c_realloc(block, size);
  fbf::free(block);
  return nullptr;
}

// Fails with EINVAL unless `alignment` is a power of two.
inline void* aligned_alloc(size_t alignment, size_t size) {
  return sanitized() && is_power_of_two(alignment)
             ? __interceptor_memalign(alignment, size)
             : c_aligned_alloc(alignment, size);
}

FBF_NOINLINE inline size_t usable_size(void* block) {
  return is_sanitizers(block) ? __interceptor_malloc_usable_size(block)
                              : fbf::usable_size(block);
}

}  // namespace fbf::internal::dispatch

#endif  // FBF_LIB_MALLOC_DISPATCH_H_

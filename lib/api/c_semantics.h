// The calls of C's allocator, for the C API and the malloc replacement alike.
// Compilers assume that their blocks are aligned to 16 whatever the size.

#ifndef FBF_LIB_API_C_SEMANTICS_H_
#define FBF_LIB_API_C_SEMANTICS_H_

#include <cerrno>
#include <cstddef>
#include <cstring>

#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/api/quick_calls.h"
#include "lib/blocks/blocks.h"

namespace fbf::internal {

FBF_ALWAYS_INLINE void* c_malloc(size_t size) {
  return FBF_LIKELY(has_bin_for(thread_state, size))
             ? alloc_from_bin(thread_state, aligned_class(size))
             : alloc_slow(size, kDefaultAlignment);
}

// As fbf::good_size(), for an alignment that is a power of two.
size_t good_size(size_t size, size_t alignment) noexcept;

// The size of an array, or one that no allocation can meet.
inline size_t array_bytes(size_t count, size_t size) {
  size_t bytes = 0;
  return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

FBF_ALWAYS_INLINE void* c_calloc(size_t count, size_t size) {
  const size_t bytes = array_bytes(count, size);
  if (bytes >= kAlwaysCleared) return backend().alloc_zeroed(bytes);
  void* const block = c_malloc(bytes);
  return block != nullptr ? std::memset(block, 0, bytes) : nullptr;
}

FBF_ALWAYS_INLINE void* c_realloc(void* block, size_t size) {
  if (block == nullptr) return c_malloc(size);
  return resize_quickly<aligned_class>(block, size, [=] {
    return backend().resize(block, size, kDefaultAlignment);
  });
}

// Fails with EINVAL unless `alignment` is a power of two.
FBF_ALWAYS_INLINE void* c_aligned_alloc(size_t alignment, size_t size) {
  return is_power_of_two(alignment) && alignment <= kDefaultAlignment
             ? c_malloc(size)
             : fbf::alloc(size, std::align_val_t{alignment});
}

FBF_ALWAYS_INLINE void* c_aligned_realloc(void* block, size_t alignment,
                                          size_t size) {
  return is_power_of_two(alignment) && alignment <= kDefaultAlignment
             ? c_realloc(block, size)
             : fbf::realloc(block, size, std::align_val_t{alignment});
}

}  // namespace fbf::internal

#endif  // FBF_LIB_API_C_SEMANTICS_H_

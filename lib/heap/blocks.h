// Allocates and frees blocks of any size, as slots, runs or mappings.
// These are the complete operations behind the inline fast paths.

#ifndef FBF_LIB_HEAP_BLOCKS_H_
#define FBF_LIB_HEAP_BLOCKS_H_

#include <cstddef>

namespace fbf::internal {

// `alignment` is a power of two. Each returns null with errno set to ENOMEM,
// and nothing changed, on failure.
void* alloc_block(size_t size, size_t alignment) noexcept;
void* alloc_zeroed_block(size_t size) noexcept;
void* alloc_block_near(size_t size, size_t alignment,
                       const void* hint) noexcept;
void* resize_block(void* block, size_t size, size_t alignment) noexcept;

// Null is ignored. Anything else that is not a live block aborts.
void free_block(void* block) noexcept;
void free_sized_block(void* block, size_t size) noexcept;
size_t block_size(const void* block) noexcept;

bool owns_address(const void* address) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_BLOCKS_H_

// fbf for C. The blocks are those of the C++ API, and may be mixed with them.
// A call that fails returns null, sets errno, and changes nothing.

#ifndef FBF_C_API_H_
#define FBF_C_API_H_

// NOLINTBEGIN(modernize-*,readability-identifier-naming): this is C too.
#include <stdbool.h>
#include <stddef.h>

#include "fbf/internal/config.h"

#ifdef __cplusplus
#define FBF_NOEXCEPT noexcept
extern "C" {
#else
#define FBF_NOEXCEPT
#endif

// Aligned to 16 whatever the size. Size 0 gives a unique block.
FBF_EXPORT void* fbf_malloc(size_t size) FBF_NOEXCEPT;
FBF_EXPORT void* fbf_calloc(size_t count, size_t size) FBF_NOEXCEPT;

// Size 0 gives a block too, so null always means that `block` is still live.
FBF_EXPORT void* fbf_realloc(void* block, size_t size) FBF_NOEXCEPT;

// `alignment` is a power of two; `size` need not be a multiple of it.
FBF_EXPORT void* fbf_aligned_alloc(size_t alignment, size_t size) FBF_NOEXCEPT;
// Its arguments are in the order of fbf::realloc().
FBF_EXPORT void* fbf_aligned_realloc(void* block, size_t size,
                                     size_t alignment) FBF_NOEXCEPT;

// The usable size that fbf_malloc(size) would have, or 0 if that is too large.
FBF_EXPORT size_t fbf_good_size(size_t size) FBF_NOEXCEPT;

// The rest are as their namesakes in <fbf/fbf.h>.
FBF_EXPORT void* fbf_malloc_near(size_t size, const void* hint) FBF_NOEXCEPT;
FBF_EXPORT void fbf_free(void* block) FBF_NOEXCEPT;
FBF_EXPORT size_t fbf_usable_size(const void* block) FBF_NOEXCEPT;
FBF_EXPORT bool fbf_owns(const void* address) FBF_NOEXCEPT;
FBF_EXPORT size_t fbf_trim(void) FBF_NOEXCEPT;
FBF_EXPORT void fbf_set_memory_limit(size_t bytes) FBF_NOEXCEPT;
FBF_EXPORT void fbf_set_soft_limit(size_t bytes) FBF_NOEXCEPT;
FBF_EXPORT void fbf_set_purge_delay(long milliseconds) FBF_NOEXCEPT;
FBF_EXPORT void fbf_set_huge_pages(bool enabled) FBF_NOEXCEPT;
FBF_EXPORT void fbf_set_background_purge(bool enabled) FBF_NOEXCEPT;
FBF_EXPORT size_t fbf_committed_bytes(void) FBF_NOEXCEPT;
FBF_EXPORT void fbf_print_stats(int file_descriptor) FBF_NOEXCEPT;

// As their namesakes in <fbf/compact.h>.
FBF_EXPORT void* fbf_alloc_replacement(const void* block) FBF_NOEXCEPT;
FBF_EXPORT void* fbf_relocate(void* block) FBF_NOEXCEPT;

// As in <fbf/profile.h>.
FBF_EXPORT void fbf_set_sample_interval(size_t mean_bytes) FBF_NOEXCEPT;
FBF_EXPORT bool fbf_write_heap_profile(int file_descriptor) FBF_NOEXCEPT;
FBF_EXPORT bool fbf_write_heap_map(int file_descriptor) FBF_NOEXCEPT;

// As the members of fbf::Arena in <fbf/arena.h>, but aligned as above. The name
// may be null.
typedef struct fbf_arena fbf_arena;
typedef struct fbf_stats {
  size_t live_bytes;
  size_t committed_bytes;
  size_t reserved_bytes;
  size_t live_blocks;
  size_t peak_committed_bytes;
} fbf_stats;

FBF_EXPORT fbf_arena* fbf_arena_create(const char* name) FBF_NOEXCEPT;
FBF_EXPORT void fbf_arena_destroy(fbf_arena* arena) FBF_NOEXCEPT;
FBF_EXPORT void* fbf_arena_alloc(fbf_arena* arena, size_t size) FBF_NOEXCEPT;
FBF_EXPORT void* fbf_arena_aligned_alloc(fbf_arena* arena, size_t alignment,
                                         size_t size) FBF_NOEXCEPT;
FBF_EXPORT void* fbf_arena_alloc_near(fbf_arena* arena, size_t size,
                                      const void* hint) FBF_NOEXCEPT;
FBF_EXPORT void fbf_arena_reset(fbf_arena* arena) FBF_NOEXCEPT;
FBF_EXPORT void fbf_arena_set_memory_limit(fbf_arena* arena,
                                           size_t bytes) FBF_NOEXCEPT;
FBF_EXPORT size_t fbf_arena_committed_bytes(const fbf_arena* arena)
    FBF_NOEXCEPT;
FBF_EXPORT fbf_stats fbf_arena_stats(const fbf_arena* arena) FBF_NOEXCEPT;
FBF_EXPORT fbf_arena* fbf_arena_of(const void* block) FBF_NOEXCEPT;

// Puts an arena in force for this thread, or with null the default heap.
// Returns the one that was, for a later call to restore.
FBF_EXPORT fbf_arena* fbf_arena_enter(fbf_arena* arena) FBF_NOEXCEPT;

#ifdef __cplusplus
}  // extern "C"
#endif
// NOLINTEND(modernize-*,readability-identifier-naming)

#endif  // FBF_C_API_H_

// fbf: a lock-free allocator that hands memory out in address order.
//
// There is no set-up call, and any thread may free any block. A call that fails
// returns null, sets errno to ENOMEM or EINVAL, and changes nothing. Freeing
// anything but a live block prints one line and aborts.

#ifndef FBF_FBF_H_
#define FBF_FBF_H_

#include <chrono>
#include <cstddef>
#include <new>

#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "fbf/internal/size_class.h"
#include "fbf/internal/thread_state.h"

namespace fbf {

using std::size_t;

// Aligned to 16, or for a smaller size to the largest power of two within it.
// Size 0 gives a unique block.
[[nodiscard]] FBF_ALWAYS_INLINE void* alloc(size_t size) noexcept {
  const internal::ThreadState& state = internal::current_thread_state();
  if (FBF_LIKELY(internal::has_bin_for(state, size))) {
    return internal::alloc_from_bin(state, internal::natural_class(size));
  }
  return internal::alloc_slow(size, internal::natural_alignment(size));
}

// Packed as tightly as `alignment`, a power of two, allows.
[[nodiscard]] FBF_ALWAYS_INLINE void* alloc(
    size_t size, std::align_val_t alignment) noexcept {
  const auto step = static_cast<size_t>(alignment);
  const internal::ThreadState& state = internal::current_thread_state();
  if (internal::Bin* const bin = internal::bin_for(state, size, step))
    return internal::alloc_from(state, *bin);
  return internal::alloc_slow(size, step);
}

// If `hint` points into one of this thread's trees for this size, these return
// that tree's nearest free slot. Any other hint is ignored.
[[nodiscard]] FBF_EXPORT void* alloc_near(size_t size,
                                          const void* hint) noexcept;
[[nodiscard]] FBF_EXPORT void* alloc_near(size_t size,
                                          std::align_val_t alignment,
                                          const void* hint) noexcept;

// The result is aligned as by alloc(size), and size 0 gives a block too. A null
// block is allocated anew. On failure the old block is still live.
[[nodiscard]] FBF_EXPORT void* realloc(void* block, size_t size) noexcept;

// The same, aligned to a power of two. It need not be the one that the block
// had.
[[nodiscard]] FBF_EXPORT void* realloc(void* block, size_t size,
                                       std::align_val_t alignment) noexcept;

// Null is ignored.
FBF_ALWAYS_INLINE void free(void* block) noexcept {
  internal::free_inline(internal::current_thread_state(), block,
                        [=] { internal::free_slow(block); });
}

// `size` is the size that was asked for, and is checked.
FBF_ALWAYS_INLINE void free(void* block, size_t size) noexcept {
  internal::free_inline(
      internal::current_thread_state(), block,
      [=] { internal::free_slow(block, size); }, size);
}

// Returns how many it allocated: fewer than `count` only with errno set.
[[nodiscard]] FBF_EXPORT size_t alloc_batch(size_t size, void** blocks,
                                            size_t count) noexcept;
FBF_EXPORT void free_batch(void* const* blocks, size_t count) noexcept;

// How many bytes of a live block may be used; 0 for null.
FBF_EXPORT size_t usable_size(const void* block) noexcept;

// usable_size(alloc(size)), without allocating. 0 if no block can be so large.
FBF_EXPORT size_t good_size(size_t size) noexcept;

// Whether `address` lies in memory that holds fbf's blocks: true for every byte
// of a live block, false for memory from elsewhere. Safe for any address.
FBF_EXPORT bool owns(const void* address) noexcept;

// Gives free pages back now, whichever thread freed them. Returns the bytes.
FBF_EXPORT size_t trim() noexcept;

// A hard cap on Stats::committed_bytes; 0 lifts it. Overrides FBF_MEMORY_LIMIT.
FBF_EXPORT void set_memory_limit(size_t bytes) noexcept;

// Above this many committed bytes, no free page is kept; 0 lifts it. No call
// fails for it. Overrides FBF_SOFT_LIMIT.
FBF_EXPORT void set_soft_limit(size_t bytes) noexcept;

// How long a page lies free before it goes back by itself; never if negative.
// Only the default adapts to the program. Overrides FBF_PURGE_DELAY_MS.
FBF_EXPORT void set_purge_delay(std::chrono::milliseconds delay) noexcept;

// Whether dense heaps ask for transparent huge pages. Overrides FBF_HUGE_PAGES.
FBF_EXPORT void set_huge_pages(bool enabled) noexcept;

// Whether a thread of fbf's own gives pages back while nothing calls the
// allocator. Off by default. Overrides FBF_BACKGROUND_PURGE.
FBF_EXPORT void set_background_purge(bool enabled) noexcept;

struct Stats {
  size_t live_bytes;       // The usable sizes of the live blocks.
  size_t committed_bytes;  // Pages for blocks: in use, or free but still held.
  size_t reserved_bytes;   // Address space, metadata included.
  size_t live_blocks;
  size_t peak_committed_bytes;
};

// Exact when no other thread is allocating or freeing. Reads every tree.
FBF_EXPORT Stats stats() noexcept;

// As in stats(), but cheap enough to ask on every request.
FBF_EXPORT size_t committed_bytes() noexcept;

// Writes the statistics, size by size, as FBF_STATS=1 does at exit.
FBF_EXPORT void print_stats(int file_descriptor = 2) noexcept;

}  // namespace fbf

#endif  // FBF_FBF_H_

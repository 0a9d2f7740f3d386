// What a thread keeps in thread-local storage, and the fast paths over it.

#ifndef FBF_INTERNAL_THREAD_STATE_H_
#define FBF_INTERNAL_THREAD_STATE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bin.h"
#include "fbf/internal/config.h"
#include "fbf/internal/tree.h"

namespace fbf::internal {

class Heap;

// Address space is dealt out, and mapped to its owner, in granules.
constexpr size_t kGranuleShift = 16;
constexpr size_t kGranule = size_t{1} << kGranuleShift;

// The address map for 4 GiB. A positive entry is the address of a Tree.
struct Window {
  static constexpr size_t kShift = 32;

  // Ignores the address's upper half.
  static size_t index_of(const void* address) {
    return static_cast<uint32_t>(reinterpret_cast<uintptr_t>(address)) >>
           kGranuleShift;
  }

  // Written by whoever has claimed the granule.
  Atomic<intptr_t> entries[size_t{1} << (kShift - kGranuleShift)];
};

// Small, because a library loaded by dlopen() shares little static TLS.
struct ThreadState {
  // Never null. They start out empty, and stay so while a sanitizer has to see
  // every call, which sends each to the slow path.
  Bins* bins;
  const Window* window;  // Where the thread last found a tree of its own.

  Heap* heap;             // Null until the first allocation and after exit.
  uint64_t last_tick_ms;  // When the thread last looked at the clock.
  int32_t frees_to_tick;
  int16_t tick_interval;
  bool exited;
};

FBF_EXPORT extern __thread ThreadState thread_state FBF_STATIC_TLS;

// The tree of this thread that `block` may be in, or null. An address outside
// the window can yield the wrong tree, which then rejects it as out of range.
FBF_ALWAYS_INLINE Tree* own_tree(const void* block) {
  const intptr_t entry =
      thread_state.window->entries[Window::index_of(block)].load(kRelaxed);
  if (FBF_UNLIKELY(entry <= 0)) return nullptr;
  Tree* const tree = reinterpret_cast<Tree*>(entry);
  return FBF_LIKELY(tree->owner.load(kRelaxed) == thread_state.bins) ? tree
                                                                     : nullptr;
}

FBF_ALWAYS_INLINE void* try_alloc(size_t size_class) {
  return thread_state.bins->bins[size_class].try_alloc();
}

// Now and then it fails on purpose, so that the slow path can return pages.
FBF_ALWAYS_INLINE bool try_free(void* block) {
  if (FBF_UNLIKELY(--thread_state.frees_to_tick < 0)) return false;
  Tree* const tree = own_tree(block);
  return tree != nullptr && try_free(*tree, block);
}

FBF_ALWAYS_INLINE bool try_free(void* block, size_t size) {
  if (FBF_UNLIKELY(--thread_state.frees_to_tick < 0)) return false;
  Tree* const tree = own_tree(block);
  return tree != nullptr && FBF_LIKELY(tree->serves(size)) &&
         try_free(*tree, block);
}

// Whatever the fast paths decline. Each can do the whole job.
FBF_EXPORT void* alloc_slow(size_t size, size_t alignment) noexcept;
FBF_EXPORT void free_slow(void* block) noexcept;
FBF_EXPORT void free_slow(void* block, size_t size) noexcept;

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_THREAD_STATE_H_

// What a thread keeps in thread-local storage, and the fast paths over it.

#ifndef FBF_INTERNAL_THREAD_STATE_H_
#define FBF_INTERNAL_THREAD_STATE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bin.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "fbf/internal/entry.h"
#include "fbf/internal/size_class.h"

namespace fbf::internal {

// Where the fast paths go on. They are reached through the thread's state, not
// by name, since the loader may bind a name to a copy of fbf that has no heap.
struct Continuations {
  // After a pop that failed. Returns a block, or null with errno set.
  void* (*refill)(Bin& bin) noexcept;
  // For a live slot of another thread's tree.
  void (*free_remote)(const Entry& entry, size_t index) noexcept;
  void (*free_remote_sized)(const Entry& entry, size_t index,
                            size_t size) noexcept;
  // After a spill into a tree that is not announced.
  void (*announce)(TreeHead& tree) noexcept;
  // After a free that has used up ThreadState::frees_to_tick.
  // `freed_bytes` is the slot's size, unless it has gone on the bin.
  void (*tick)(size_t freed_bytes) noexcept;
};

// All zeros sends every call to the slow path. It stays so in a copy of fbf
// that has no heap, and while a tool has to see every call.
struct ThreadState {
  size_t size_limit;  // Smaller requests go to `bins`.
  Bin* bins;          // One for each size class.

  // Adjacent regions, whose slots the fast path may free.
  uintptr_t regions_start;
  size_t regions_bytes;
  // Now and then a free goes on to look at the clock.
  int64_t frees_to_tick;

  const Continuations* continuations;
};

// Inline code, and that of other copies of fbf, knows the layout of all the
// above, the marks' values, and where a heap has its annex. A
// change needs a new name here, so that programs built for the old one fail to
// link or load.
inline namespace layout5 {
FBF_EXPORT extern __thread ThreadState thread_state FBF_STATIC_TLS;
}  // namespace layout5

// Whatever the fast paths decline. Each can do the whole job.
FBF_EXPORT void* alloc_slow(size_t size, size_t alignment) noexcept;
FBF_EXPORT void free_slow(void* block) noexcept;
FBF_EXPORT void free_slow(void* block, size_t size) noexcept;

// For code that is inlined into a program's functions. A coroutine may go on on
// another thread after any call there, yet a compiler would keep the address of
// `thread_state` across it. So each use reads the thread pointer anew.
FBF_ALWAYS_INLINE ThreadState& current_thread_state() {
#define FBF_THREAD_STATE "_ZN3fbf8internal7layout512thread_stateE"
  char* thread = nullptr;
  ptrdiff_t offset = 0;
#if defined(__x86_64__)
  __asm__("{movq " FBF_THREAD_STATE
          "@gottpoff(%%rip), %0|mov %0, "
          "QWORD PTR [rip + " FBF_THREAD_STATE "@gottpoff]}"
          : "=r"(offset));
  __asm__ volatile("{movq %%fs:0, %0|mov %0, QWORD PTR fs:0}" : "=r"(thread));
#else
  __asm__("adrp %0, :gottprel:" FBF_THREAD_STATE
          "\n"
          "ldr %0, [%0, :gottprel_lo12:" FBF_THREAD_STATE "]"
          : "=r"(offset));
  __asm__ volatile("mrs %0, tpidr_el0" : "=r"(thread));
#endif
#undef FBF_THREAD_STATE
  return *reinterpret_cast<ThreadState*>(thread + offset);
}

FBF_ALWAYS_INLINE bool has_bin_for(const ThreadState& state, size_t size) {
  // Costs nothing. Without it GCC warns of an index past the table of classes.
  if (__builtin_constant_p(size > kMaxSlotSize) && size > kMaxSlotSize) {
    return false;
  }
  return size < state.size_limit;
}

FBF_ALWAYS_INLINE void* alloc_from(const ThreadState& state, Bin& bin) {
  void* const block = bin.pop();
  return FBF_LIKELY(block != nullptr) ? block
                                      : state.continuations->refill(bin);
}

// For a size that has_bin_for() accepts.
FBF_ALWAYS_INLINE void* alloc_from_bin(const ThreadState& state,
                                       size_t size_class) {
  return alloc_from(state, state.bins[size_class]);
}

FBF_ALWAYS_INLINE bool is_among(const Bin* bins, const Bin* bin) {
  return reinterpret_cast<uintptr_t>(bin) - reinterpret_cast<uintptr_t>(bins) <
         kClassCount * sizeof(Bin);
}

FBF_ALWAYS_INLINE bool is_in_open_regions(const ThreadState& state,
                                          const void* block) {
  return reinterpret_cast<uintptr_t>(block) - state.regions_start <
         state.regions_bytes;
}

// The bin for a request with an alignment, or null if the slow path has to
// take it.
FBF_ALWAYS_INLINE Bin* bin_for(const ThreadState& state, size_t size,
                               size_t alignment) {
  if (FBF_UNLIKELY(!has_bin_for(state, size) || size == 0 ||
                   alignment > kGranule || !is_power_of_two(alignment) ||
                   size > most_in_a_slot(alignment))) {
    return nullptr;
  }
  const size_t padding = -size & (alignment - 1);
  Bin& bin = state.bins[class_of(size + padding, alignment)];
  return FBF_LIKELY(padding < kDefaultAlignment || bin.serves(size)) ? &bin
                                                                     : nullptr;
}

// Returns whether it is time for a tick.
FBF_ALWAYS_INLINE bool count_free(ThreadState& state) {
  return FBF_UNLIKELY(--state.frees_to_tick < 0);
}

// A live slot that is neither shrunk nor sampled.
struct PlainSlot {
  // Fails for any other address.
  FBF_ALWAYS_INLINE bool find(const ThreadState& state, const void* block) {
    if (FBF_UNLIKELY(!is_in_open_regions(state, block))) return false;
    entry = &Entry::of(block);
    index = entry->index_of(block);
    if (FBF_UNLIKELY(index >= entry->slots)) return false;
    mark = &entry->marks[index];
    return FBF_LIKELY(mark->load(kRelaxed) == kLive);
  }

  const Entry* entry = nullptr;
  size_t index = 0;
  Atomic<Mark>* mark = nullptr;
};

// Calls slow() for what it declines. `size` is nothing, or the size that a
// sized free names.
template <class Slow, class... Size>
FBF_ALWAYS_INLINE void free_plain_slot(ThreadState& state, void* block,
                                       PlainSlot slot, Slow slow,
                                       Size... size) {
  const Entry& entry = *slot.entry;
  Bin* const bin = entry.bin.load(kRelaxed);
  if (FBF_UNLIKELY(!is_among(state.bins, bin))) {
    if constexpr (sizeof...(size) == 0) {
      return state.continuations->free_remote(entry, slot.index);
    } else {
      return state.continuations->free_remote_sized(entry, slot.index, size...);
    }
  }
  if (FBF_UNLIKELY(!(bin->serves(size) && ...))) {
    return slow();
  }
  if (FBF_UNLIKELY(!bin->push(block, *slot.mark))) {
    if (TreeHead* const tree = spill(entry, slot.index, *slot.mark))
      return state.continuations->announce(*tree);
    if (count_free(state)) state.continuations->tick(bin->slot_size);
  } else if (count_free(state)) {
    state.continuations->tick(0);
  }
}

// The same for any address.
template <class Slow, class... Size>
FBF_ALWAYS_INLINE void free_inline(ThreadState& state, void* block, Slow slow,
                                   Size... size) {
  PlainSlot slot;
  if (FBF_UNLIKELY(!slot.find(state, block))) return slow();
  free_plain_slot(state, block, slot, slow, size...);
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_THREAD_STATE_H_

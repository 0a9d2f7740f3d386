// realloc() and usable_size() for a plain slot, and the reuse of a run, without
// the table of operations. Like the inline paths, they decline whatever a tool
// has to see.
//
// Copies of fbf may share `thread_state`, but each has its own `this_thread`,
// with no heap in a copy that does not serve the process.

#ifndef FBF_LIB_API_QUICK_CALLS_H_
#define FBF_LIB_API_QUICK_CALLS_H_

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "fbf/internal/size_class.h"
#include "fbf/internal/thread_state.h"
#include "lib/blocks/blocks.h"
#include "lib/heap/heap.h"
#include "lib/heap/thread.h"
#include "lib/os/options.h"
#include "lib/space/address_map.h"
#include "lib/watch/tools.h"

namespace fbf::internal {

struct SlotSizes {
  constexpr SlotSizes() {
    for (size_t size_class = 0; size_class < kClassCount; ++size_class)
      of[size_class] = static_cast<uint32_t>(slot_size_of(size_class));
  }

  uint32_t of[kClassCount] = {};
};

__attribute__((visibility("hidden"))) inline constexpr SlotSizes kSlotSizes;

FBF_ALWAYS_INLINE size_t size_of(const PlainSlot& slot) {
  return kSlotSizes
      .of[Occupant(slot.entry->occupant.load(kRelaxed)).size_class()];
}

// Returns slow() for any block but a plain slot.
template <class Slow>
FBF_ALWAYS_INLINE size_t usable_size_quickly(const void* block, Slow slow) {
  PlainSlot slot;
  return FBF_LIKELY(slot.find(thread_state, block)) ? size_of(slot) : slow();
}

// For a slot. A copy that does not serve the process can tell only for the
// thread's own trees.
FBF_ALWAYS_INLINE bool is_in_the_arena_in_force(const void* block) {
  return FBF_LIKELY(is_among(thread_state.bins,
                             Entry::of(block).bin.load(kRelaxed))) ||
         (this_thread.heap != nullptr &&
          tag_of(block).load(kRelaxed) == this_thread.arena);
}

// Calls slow() unless a slot keeps its class or grows into another. `ClassFor`
// takes a size that has_bin_for() accepts.
template <size_t (*ClassFor)(size_t), class Slow>
FBF_ALWAYS_INLINE void* resize_quickly(void* block, size_t size, Slow slow) {
  PlainSlot slot;
  if (FBF_UNLIKELY(!slot.find(thread_state, block) ||
                   !has_bin_for(thread_state, size)))
    return slow();
  const size_t old_size = size_of(slot);
  const size_t size_class = ClassFor(size);
  if (kSlotSizes.of[size_class] == old_size) return block;
  if (FBF_UNLIKELY(size <= old_size || !is_in_the_arena_in_force(block)))
    return slow();
  void* const copy = alloc_from_bin(thread_state, size_class);
  if (FBF_UNLIKELY(copy == nullptr)) return nullptr;
  std::memcpy(copy, block, old_size);
  free_plain_slot(thread_state, block, slot, [] {});
  return copy;
}

// Returns null to decline.
FBF_ALWAYS_INLINE void* take_held_run(size_t size) {
  Heap* const heap = this_thread.heap;
  return size > kMaxSlotSize && size < HeldRuns::kMostBytes &&
                 thread_state.size_limit != 0 && heap != nullptr
             ? heap->runs().try_take(size)
             : nullptr;
}

// For a block that the inline free has declined.
FBF_ALWAYS_INLINE bool hold_run(void* block) {
  ThreadState& state = thread_state;
  if (!is_in_open_regions(state, block) || state.bins == nullptr ||
      state.frees_to_tick <= 0 || tools::are_watching() ||
      get_option(Option::kPrefault) != 0) {
    return false;
  }
  const Occupant occupant = Occupant::in_region(block);
  if (occupant.kind() != Occupant::kRun ||
      !try_hold_run(static_cast<char*>(block) - occupant.lead(), occupant)) {
    return false;
  }
  --state.frees_to_tick;
  return true;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_API_QUICK_CALLS_H_

// Has the threads that call the allocator look at the clock now and then.

#ifndef FBF_LIB_SWEEP_TICK_H_
#define FBF_LIB_SWEEP_TICK_H_

#include <cstddef>

#include "fbf/internal/thread_state.h"

namespace fbf::internal {

// Looks at the clock, and takes a step of a sweep if one is due. If a free has
// led here and its slot has gone past the bin, `freed_bytes` is that slot's
// size. It then stands for all the frees since the last look.
void tick(size_t freed_bytes = 0) noexcept;

// For a large block that has been freed, or with a negative count made. It
// looks at once if that took new pages, or if such blocks have added up to
// much.
void tick_after_large(ptrdiff_t freed_bytes, bool has_grown = false) noexcept;

inline void tick_if_due(size_t freed_bytes = 0) {
  if (FBF_UNLIKELY(thread_state.frees_to_tick < 0)) tick(freed_bytes);
}

inline void count_call(size_t freed_bytes = 0) {
  --thread_state.frees_to_tick;
  tick_if_due(freed_bytes);
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_TICK_H_

// Has the threads that call the allocator look at the clock now and then.

#ifndef FBF_LIB_SWEEP_TICK_H_
#define FBF_LIB_SWEEP_TICK_H_

#include "fbf/internal/thread_state.h"

namespace fbf::internal {

// Looks at the clock, and takes a step of a sweep if one is due.
void tick() noexcept;

inline void tick_if_due() {
  if (FBF_UNLIKELY(thread_state.frees_to_tick < 0)) tick();
}

inline void count_call() {
  --thread_state.frees_to_tick;
  tick_if_due();
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_TICK_H_

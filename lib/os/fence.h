// The heavy half of an asymmetric fence; light_fence() is the other.

#ifndef FBF_LIB_OS_FENCE_H_
#define FBF_LIB_OS_FENCE_H_

#include "lib/os/thread_flags.h"

namespace fbf::internal::os {

void join_fences_now() noexcept;

// Each thread joins before it relies on a light_fence(), and may leave again.
inline void join_fences() noexcept {
  if (FBF_UNLIKELY(!thread_flags.has_joined_fences)) join_fences_now();
}
void leave_fences() noexcept;

// For the child of a fork().
void forget_other_threads() noexcept;

// Acts as a full fence on this thread and, at some instruction, on every other
// that has joined. It wakes none. If there is any, that takes a call to the
// kernel, which may fail, and which a sandbox forbids.
bool fence_all_threads() noexcept;

// The first fence takes milliseconds once there are threads, unless this has
// been called before there were.
void prepare_to_fence() noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_FENCE_H_

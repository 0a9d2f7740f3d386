// The heavy half of an asymmetric fence; light_fence() is the other.

#ifndef FBF_LIB_OS_FENCE_H_
#define FBF_LIB_OS_FENCE_H_

namespace fbf::internal::os {

// Each thread calls this before it relies on a light_fence().
void join_fences() noexcept;

// Acts as a full fence on this thread and, at some instruction, on every other
// that is running. It wakes none. Until a second thread has joined, that takes
// no call to the kernel. After that it fails in a sandbox, or if the kernel
// does.
bool fence_all_threads() noexcept;

// The first fence takes milliseconds once there are threads, unless this has
// been called before there were.
void prepare_to_fence() noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_FENCE_H_

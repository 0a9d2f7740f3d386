// The heavy half of an asymmetric fence; light_fence() is the other.

#ifndef FBF_LIB_OS_FENCE_H_
#define FBF_LIB_OS_FENCE_H_

namespace fbf::internal::os {

// Acts as a full fence on this thread and, at some instruction, on every other
// that is running. It wakes none. Fails if the kernel cannot do that.
bool fence_all_threads() noexcept;

// The first fence takes milliseconds once there are threads, unless this has
// been called before there were.
void prepare_to_fence() noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_FENCE_H_

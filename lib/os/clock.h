#ifndef FBF_LIB_OS_CLOCK_H_
#define FBF_LIB_OS_CLOCK_H_

#include <cstdint>
#include <ctime>

namespace fbf::internal::os {

// Monotonic milliseconds, never 0, in steps of a few. Makes no system call.
inline uint64_t now_ms() noexcept {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
  return static_cast<uint64_t>(time.tv_sec) * 1000 +
         static_cast<uint64_t>(time.tv_nsec) / 1000000 + 1;
}

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_CLOCK_H_

// Monotonic time. Neither clock needs a system call.

#ifndef FBF_LIB_OS_CLOCK_H_
#define FBF_LIB_OS_CLOCK_H_

#include <cstdint>
#include <ctime>

namespace fbf::internal::os {

inline uint64_t read_clock_us(clockid_t clock) noexcept {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<uint64_t>(time.tv_sec) * 1000000 +
         static_cast<uint64_t>(time.tv_nsec) / 1000;
}

// Never 0. It moves in steps of a few, and is the cheaper to read.
inline uint64_t now_ms() noexcept {
  return read_clock_us(CLOCK_MONOTONIC_COARSE) / 1000 + 1;
}

class Deadline {
 public:
  static Deadline never() { return Deadline(UINT64_MAX); }
  static Deadline after_us(uint64_t span) { return Deadline(now_us() + span); }

  bool passed() const { return end_us_ != UINT64_MAX && now_us() >= end_us_; }

 private:
  explicit Deadline(uint64_t end_us) : end_us_(end_us) {}
  static uint64_t now_us() { return read_clock_us(CLOCK_MONOTONIC); }

  uint64_t end_us_;
};

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_CLOCK_H_

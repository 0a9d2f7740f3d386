// Monotonic time, from the kernel itself. Neither clock needs a system call.
// Both can step back, as when a process is restored on another machine.

#ifndef FBF_LIB_OS_CLOCK_H_
#define FBF_LIB_OS_CLOCK_H_

#include <cstdint>
#include <ctime>

namespace fbf::internal::os {

uint64_t read_clock_us(clockid_t clock) noexcept;

// Never 0. It moves in steps of a few, and is the cheaper to read.
inline uint64_t now_ms() noexcept {
  return read_clock_us(CLOCK_MONOTONIC_COARSE) / 1000 + 1;
}

class Deadline {
 public:
  static Deadline never() { return Deadline(0, UINT64_MAX); }
  static Deadline after_us(uint64_t span) { return Deadline(now_us(), span); }

  uint64_t elapsed_us() const { return now_us() - start_us_; }

  // A step back wraps, and so passes it.
  bool passed() const {
    return span_us_ != UINT64_MAX && elapsed_us() >= span_us_;
  }

 private:
  Deadline(uint64_t start_us, uint64_t span_us)
      : start_us_(start_us), span_us_(span_us) {}
  static uint64_t now_us() { return read_clock_us(CLOCK_MONOTONIC); }

  uint64_t start_us_;
  uint64_t span_us_;
};

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_CLOCK_H_

#ifndef FBF_BENCH_COMMON_STOPWATCH_H_
#define FBF_BENCH_COMMON_STOPWATCH_H_

#include <chrono>
#include <cstddef>
#include <ctime>

namespace fbf::bench {

using Clock = std::chrono::steady_clock;
using Nanoseconds = std::chrono::duration<double, std::nano>;

// Keeps the compiler from moving or dropping the work that produced `value`.
template <class T>
inline void keep(T value) {
  asm volatile("" : : "r"(value) : "memory");
}

template <class Work>
Nanoseconds time_of(Work work) {
  const Clock::time_point start = Clock::now();
  work();
  return Clock::now() - start;
}

// The CPU time, user and system, that `clock` has counted so far.
inline Nanoseconds cpu_time(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return std::chrono::seconds(now.tv_sec) +
         std::chrono::nanoseconds(now.tv_nsec);
}

inline double ns_each(Nanoseconds total, size_t count) {
  return total.count() / static_cast<double>(count);
}

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_STOPWATCH_H_

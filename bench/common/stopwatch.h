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

// The CPU time, user and system, that `clock` has counted so far.
inline Nanoseconds cpu_time(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return std::chrono::seconds(now.tv_sec) +
         std::chrono::nanoseconds(now.tv_nsec);
}

// What times the work: the process's CPU time if it shares its core.
inline clockid_t work_clock = CLOCK_MONOTONIC;

template <class Work>
Nanoseconds time_of(Work work) {
  const Nanoseconds start = cpu_time(work_clock);
  work();
  return cpu_time(work_clock) - start;
}

inline double ns_each(Nanoseconds total, size_t count) {
  return total.count() / static_cast<double>(count);
}

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_STOPWATCH_H_

#ifndef FBF_BENCH_WORKLOADS_WORKLOAD_H_
#define FBF_BENCH_WORKLOADS_WORKLOAD_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <utility>
#include <vector>

#include "bench/common/stopwatch.h"

namespace fbf::bench {

struct Options {
  uint64_t seed;
  double scale;
  size_t threads;
  uint32_t block_size;  // For the workloads that use one size.

  // Sizes and lengths are written for scale 1 and go through here.
  size_t scaled(size_t count) const {
    return std::max<size_t>(
        1, static_cast<size_t>(static_cast<double>(count) * scale));
  }
};

struct Result {
  uint64_t checksum = 0;  // Depends on the options, never on the allocator.
  std::vector<std::pair<const char*, double>> metrics;
  std::vector<size_t> series = {};
};

inline Result timed_result(uint64_t checksum, Nanoseconds time,
                           size_t operations) {
  return {checksum, {{"ns_per_op", ns_each(time, operations)}}};
}

enum class Kind : uint8_t {
  kSerial,
  kThreaded,  // The same total work, split over Options::threads.
  kProbe,     // Measures something other than throughput.
};

struct Workload {
  const char* name;
  Kind kind;
  Result (*run)(const Options&);
  const char* summary;
};

// Every workload that is linked into this program.
inline std::vector<Workload>& workloads() {
  static std::vector<Workload> all;
  return all;
}

// A constant of this type adds its file's workloads to the program.
struct Registration {
  Registration(std::initializer_list<Workload> added) noexcept {
    workloads().insert(workloads().end(), added);
  }
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_WORKLOADS_WORKLOAD_H_

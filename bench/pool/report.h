#ifndef FBF_BENCH_POOL_REPORT_H_
#define FBF_BENCH_POOL_REPORT_H_

#include <cstddef>
#include <cstdio>
#include <cstdlib>

#include "benchmark/benchmark.h"

namespace fbf::bench {

// A time is worth nothing if the work was wrong.
inline void require(bool holds, const char* otherwise) {
  if (holds) return;
  std::fprintf(stderr, "Wrong result: %s\n", otherwise);
  std::abort();
}

inline void report_time_per_slot(benchmark::State& state,
                                 size_t slots_an_iteration) {
  state.counters["per_slot"] =
      benchmark::Counter(static_cast<double>(slots_an_iteration),
                         benchmark::Counter::kIsIterationInvariantRate |
                             benchmark::Counter::kInvert);
}

}  // namespace fbf::bench

#endif  // FBF_BENCH_POOL_REPORT_H_

#ifndef FBF_BENCH_COMMON_RANDOM_H_
#define FBF_BENCH_COMMON_RANDOM_H_

#include <random>

namespace fbf::bench {

// Abseil's generators salt their seed in each process. Runs in different
// processes must draw the same numbers, so only its distributions are used.
using Random = std::mt19937_64;

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_RANDOM_H_

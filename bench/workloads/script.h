#ifndef FBF_BENCH_WORKLOADS_SCRIPT_H_
#define FBF_BENCH_WORKLOADS_SCRIPT_H_

// Random choices, drawn before the clock starts.

#include <cstddef>
#include <cstdint>

#include "bench/common/table.h"

namespace fbf::bench {

inline constexpr uint32_t kKiB = 1024;
inline constexpr uint32_t kMiB = 1024 * kKiB;

// Block sizes. Each doubling between the bounds is equally likely.
struct Sizes {
  uint32_t min, max;
};

inline constexpr Sizes kMixedSizes{8, 1024};

// Put a block of `size` bytes at `index` of a live set.
struct Step {
  uint32_t index, size;
};

using Script = Table<Step>;

// Too many steps for a branch predictor to learn when they are repeated.
inline constexpr size_t kLongScript = size_t{1} << 18;

// `length` steps at random indices below `live`.
Script random_script(size_t length, size_t live, Sizes sizes, uint64_t seed);

// Like random_script, but each doubling is half as likely as the one before.
Script long_tail_script(size_t length, size_t live, Sizes sizes, uint64_t seed);

// Like random_script, but the first steps fill the indices in turn, and the
// live blocks never add up to more than `cap`, which must leave each index
// room for the smallest size.
Script capped_script(size_t length, size_t live, Sizes sizes, size_t cap,
                     uint64_t seed);

// One step for each index below `live`, in random order.
Script shuffled_script(size_t live, Sizes sizes, uint64_t seed);

// Each step makes one of `live` buffers half as large again. A buffer that has
// passed a limit drawn from `limits` starts anew, with a size of kSeedling.
inline constexpr uint32_t kSeedling = 16;
Script growth_script(size_t length, size_t live, Sizes limits, uint64_t seed);

// `count` different keys in random order.
Table<uint64_t> random_keys(size_t count, uint64_t seed);

}  // namespace fbf::bench

#endif  // FBF_BENCH_WORKLOADS_SCRIPT_H_

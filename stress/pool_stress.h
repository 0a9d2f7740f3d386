// A seeded workload in which many threads share one ConcurrentPool.

#ifndef FBF_STRESS_POOL_STRESS_H_
#define FBF_STRESS_POOL_STRESS_H_

#include <cstddef>
#include <cstdint>
#include <string>

namespace fbf::stress {

struct PoolStressOptions {
  uint64_t seed = 1;
  size_t threads = 4;
  size_t steps = 100'000;  // For each thread.
  size_t slot_size = 24;
  size_t slots_a_thread = 100;  // The most that one thread holds.
  // Otherwise the pool has exactly as many slots as can ever be held at once.
  bool growing = false;
};

// The threads allocate, with and without hints, and free their own slots and
// one another's. Checks that no slot is handed out twice, corrupted or lost,
// that the pool is never falsely full, and that it is exact afterwards. Returns
// the first fault, or an empty string.
std::string run_pool_stress(const PoolStressOptions& options);

}  // namespace fbf::stress

#endif  // FBF_STRESS_POOL_STRESS_H_

#ifndef FBF_BENCH_DEMO_EXPERIMENTS_H_
#define FBF_BENCH_DEMO_EXPERIMENTS_H_

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "bench/common/listing.h"
#include "bench/demo/trial.h"

namespace fbf::bench {

// The paper's listing. Times are per node.
enum ListingTime : uint8_t { kFreshWalk, kRefill, kRefilledWalk };
Trials listing_trials(size_t nodes, Survivors survivors);

// Allocates and frees one block. The one time is per pair.
Trials pair_trials(size_t pairs);

// Counts `words`, which must outlive the trials. The one time is per word.
enum WordAnswer : uint8_t { kErased, kKept, kTopCount };
Trials word_count_trials(const std::vector<std::string_view>& words,
                         size_t threads);

}  // namespace fbf::bench

#endif  // FBF_BENCH_DEMO_EXPERIMENTS_H_

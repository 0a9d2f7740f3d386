#ifndef FBF_BENCH_DEMO_EXPERIMENTS_H_
#define FBF_BENCH_DEMO_EXPERIMENTS_H_

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string_view>
#include <vector>

#include "bench/common/listing.h"
#include "bench/demo/trial.h"

namespace fbf::bench {

// The paper's listing. Times are per node.
enum ListingTime : uint8_t { kFreshWalk, kRefill, kRefilledWalk };
Trials listing_trials(size_t nodes, Survivors survivors);

// Counts `words`, which must outlive the trials. The one time is per word.
enum WordAnswer : uint8_t { kErased, kKept, kTopCount };
Trials word_count_trials(const std::vector<std::string_view>& words,
                         size_t threads);

// Fills a cache, evicts most of it at random, and moves the rest: fbf relocates
// each value once, and the others copy them. The figures are resident MiB.
constexpr size_t kEvictedPercent = 85;
enum CacheStage : uint8_t { kFull, kEvicted, kMoved };
enum CacheAnswer : uint8_t { kLiveBytes };
Trials cache_trials(size_t values);

// Does that on fbf, and writes its heap map before and after the move. Throws
// std::system_error, naming the file, if it cannot.
void write_cache_maps(size_t values, const std::filesystem::path& folder);

}  // namespace fbf::bench

#endif  // FBF_BENCH_DEMO_EXPERIMENTS_H_

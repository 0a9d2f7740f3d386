// What single calls cost, in time and in instructions.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>

#include "bench/common/block.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/live_set.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

// callgrind is told, by this name, to count in here and to dump after each
// call.
extern "C" [[gnu::noinline]] void counted_section(
    const std::function<void()>& work) {
  work();
  fbf::bench::keep(&work);  // A tail call would leave this function early.
}

namespace fbf::bench {
namespace {

// Reads the clock around every call.
struct TimedHeap {
  static inline Table<float> latencies;

  template <class Call>
  static void record(Call call) {
    latencies.push_back(static_cast<float>(time_of(call).count()));
  }
  static void* alloc(size_t size) {
    void* block = nullptr;
    // Without the first write, only allocators that touch their blocks would
    // be charged for page faults.
    record([&] {
      block = Heap::alloc(size);
      *or_die(block) = 1;
      keep(block);
    });
    return block;
  }
  static void free(void* block) {
    record([&] { Heap::free(block); });
  }
  static double quantile(double share) {
    const auto nth = latencies.begin() +
                     static_cast<ptrdiff_t>(
                         share * static_cast<double>(latencies.size() - 1));
    std::nth_element(latencies.begin(), nth, latencies.end());
    return *nth;
  }
};

// The heap grows, churns and empties twice, so that the slow paths are sampled.
Result latency(const Options& options) {
  constexpr size_t kWaves = 2;
  const size_t live = options.scaled(100'000);
  const Script script =
      random_script(2 * live, live, kMixedSizes, options.seed);
  LiveSet<TimedHeap> set(live);
  TimedHeap::latencies.reserve(kWaves * 2 * (live + script.size()));

  for (size_t i = 0; i < live; ++i) TimedHeap::record([] {});
  const double clock_ns = TimedHeap::quantile(0.5);
  TimedHeap::latencies.clear();

  uint64_t checksum = 0;
  for (size_t wave = 0; wave < kWaves; ++wave) {
    set.fill(script);
    set.replay(script, 0, script.size());
    checksum = set.drain();
  }
  return {checksum,
          {{"clock_ns", clock_ns},
           {"p50_ns", TimedHeap::quantile(0.5)},
           {"p99_ns", TimedHeap::quantile(0.99)},
           {"p999_ns", TimedHeap::quantile(0.999)},
           {"p9999_ns", TimedHeap::quantile(0.9999)},
           {"max_ns", TimedHeap::quantile(1)}}};
}

// Does nothing, to show what the loops around the calls cost.
struct IdleHeap {
  static inline Table<char> only_block;

  static void* alloc(size_t /*size*/) { return only_block.data(); }
  static void free(void* block) { keep(block); }
};

// Runs three counted sections of `count` frees and `count` allocations each.
template <class CountedHeap>
uint64_t count_patterns(const Script& script, size_t count) {
  LiveSet<CountedHeap> set(script.size());
  set.fill(script);
  uint64_t checksum = 0;
  counted_section([&] {
    checksum = alloc_free_pairs<CountedHeap>(script.front().size, count);
  });
  counted_section([&] { set.replay(script, 0, count); });
  counted_section([&] {
    // Longer than a cache of recent frees, so the search for a slot is counted.
    constexpr size_t kBurst = 1000;
    for (size_t done = 0; done < count; done += kBurst) {
      set.replace_together(&script[script.size() - count + done],
                           std::min(kBurst, count - done));
    }
  });
  return checksum + set.drain();
}

// Three sections on the allocator, then the same three on IdleHeap.
Result count_calls(const Options& options, size_t live_factor) {
  const size_t count = options.scaled(15'000);
  const Script script =
      shuffled_script(2 * count * live_factor,
                      {options.block_size, options.block_size}, options.seed);
  IdleHeap::only_block.resize(options.block_size);
  const uint64_t checksum = count_patterns<Heap>(script, count);
  count_patterns<IdleHeap>(script, count);
  return {checksum, {{"calls", static_cast<double>(2 * count)}}};
}

Result counts_1x(const Options& options) { return count_calls(options, 1); }
Result counts_10x(const Options& options) { return count_calls(options, 10); }

const Registration kCostProbes{
    {"latency", Kind::kProbe, latency,
     "Time each call while 100,000 blocks of 8 B to 1 KiB come, churn and go"},
    {"counts_1x", Kind::kProbe, counts_1x,
     "Count instructions and cache misses with 30,000 live blocks"},
    {"counts_10x", Kind::kProbe, counts_10x,
     "Count instructions and cache misses with 300,000 live blocks"},
};

}  // namespace
}  // namespace fbf::bench

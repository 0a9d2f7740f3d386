// The longest that one call takes while a large heap is freed and given back.
// The clock is the thread's CPU time, which leaves out the scheduler's delays.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <thread>

#include "bench/common/block.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "bench/workloads/footprint.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

// Remembers its longest call.
struct WatchedHeap {
  static inline Nanoseconds worst{};

  template <class Call>
  static void watch(Call call) {
    const Nanoseconds start = cpu_time(CLOCK_THREAD_CPUTIME_ID);
    call();
    worst = std::max(worst, cpu_time(CLOCK_THREAD_CPUTIME_ID) - start);
  }
  static void* alloc(size_t size) {
    void* block = nullptr;
    watch([&] { block = Heap::alloc(size); });
    return block;
  }
  static void free(void* block) {
    watch([&] { Heap::free(block); });
  }
};

// Survivors keep the heap from being unmapped whole, so the free pages between
// them have to be found and purged.
template <size_t kHeapMiB>
Result stall(const Options& options) {
  constexpr Sizes kSizes{kKiB, 32 * kKiB};
  constexpr size_t kBlocksPerMiB = 114;  // Their mean size is 9 KiB.
  constexpr size_t kBlocksPerSurvivor = 32;
  constexpr size_t kRequestSize = 64;
  const Script script = shuffled_script(
      options.scaled(kHeapMiB * kBlocksPerMiB), kSizes, options.seed);
  const size_t survivors = script.size() / kBlocksPerSurvivor;
  Table<char*> blocks(script.size());
  const double before_mib = resident_mib();

  // The first touch of the requests' pages is no part of giving memory back.
  uint64_t checksum = alloc_free_pairs<Heap>(kRequestSize, 1);
  for (const Step step : script)
    blocks[step.index] = new_block<Heap>(step.size, step.index);
  const double full_mib = resident_mib() - before_mib;

  for (size_t i = survivors; i < blocks.size(); ++i)
    checksum += delete_block<WatchedHeap>(blocks[i]);
  for (size_t tick = 0; tick < options.scaled(600); ++tick) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    checksum += alloc_free_pairs<WatchedHeap>(kRequestSize, 20);
  }
  const double kept_mib = resident_mib() - before_mib;

  for (size_t i = 0; i < survivors; ++i)
    checksum += delete_block<Heap>(blocks[i]);
  // An allocator that gives nothing back has no stall, so both are reported.
  return {checksum,
          {{"worst_ms", WatchedHeap::worst.count() / 1e6},
           {"full_mib", full_mib},
           {"kept_mib", kept_mib}}};
}

const Registration kStallProbes{
    {"stall_1x", Kind::kProbe, stall<100>,
     "Find the worst call, in CPU time, while 100 MiB are freed and for 3 s "
     "after"},
    {"stall_10x", Kind::kProbe, stall<1000>,
     "Find the worst call, in CPU time, while 1,000 MiB are freed and for 3 s "
     "after; fbf only"},
};

}  // namespace
}  // namespace fbf::bench

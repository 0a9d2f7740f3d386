// How much memory a heap keeps after nearly all of its blocks have gone.

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>

#include "bench/common/block.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/live_set.h"
#include "bench/workloads/resident.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

constexpr size_t kBlocksPerSurvivor = 1000;
constexpr size_t kLightLive = 32;

struct Block {
  char* start;
  size_t size;
};

// The size of the pages that `blocks` lie on. Sorts them by address.
size_t occupied_bytes(Table<Block>& blocks) {
  std::sort(blocks.begin(), blocks.end(),
            [](Block a, Block b) { return std::less<>()(a.start, b.start); });
  const auto page = static_cast<uintptr_t>(getpagesize());
  size_t pages = 0;
  uintptr_t counted_to = 0;
  for (const Block block : blocks) {
    const auto start = reinterpret_cast<uintptr_t>(block.start);
    const uintptr_t end = (start + block.size - 1) / page + 1;
    pages += end - std::max(counted_to, start / page);
    counted_to = end;
  }
  return pages * page;
}

Result shrink(const Options& options) {
  const size_t survivor_count = options.scaled(1250);
  const Script script = shuffled_script(survivor_count * kBlocksPerSurvivor,
                                        kMixedSizes, options.seed);
  const Script light_script =
      random_script(4096, kLightLive, kMixedSizes, options.seed);
  Table<Block> blocks(script.size());
  Table<Block> survivors(survivor_count);
  LiveSet<Heap> light(kLightLive);
  const auto before = static_cast<double>(resident_bytes());
  const auto grown_mib = [before] {
    return (static_cast<double>(resident_bytes()) - before) / kMiB;
  };

  // The indices are shuffled, so the lowest of them are scattered over the
  // heap.
  for (const Step step : script)
    blocks[step.index] = {new_block<Heap>(step.size, step.index), step.size};
  const double full_mib = grown_mib();
  std::copy_n(blocks.begin(), survivor_count, survivors.begin());
  uint64_t checksum = 0;
  for (size_t i = survivor_count; i < blocks.size(); ++i)
    checksum += delete_block<Heap>(blocks[i].start);

  // Light use: ten replacements a millisecond, for three seconds.
  light.fill(light_script);
  const Clock::time_point start = Clock::now();
  for (size_t tick = 0; tick < options.scaled(3000); ++tick) {
    light.replay(light_script, 10 * tick, 10);
    std::this_thread::sleep_until(start + std::chrono::milliseconds(tick));
  }
  const double kept_mib = grown_mib();
  const double occupied_mib =
      static_cast<double>(occupied_bytes(survivors)) / kMiB;

  for (const Block block : survivors)
    checksum += delete_block<Heap>(block.start);
  return {checksum + light.drain(),
          {{"full_mib", full_mib},
           {"kept_mib", kept_mib},
           {"occupied_mib", occupied_mib},
           {"ratio", kept_mib / occupied_mib}}};
}

const Registration kShrinkProbe{
    {"shrink", Kind::kProbe, shrink,
     "Free all but 1 in 1,000 of 250 MiB of blocks, then use the heap lightly "
     "for 3 s"},
};

}  // namespace
}  // namespace fbf::bench

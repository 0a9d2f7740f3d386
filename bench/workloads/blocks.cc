// Raw blocks on one thread. An operation is one allocation and its free.

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "bench/common/block.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/live_set.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

Sizes one_size(const Options& options) {
  return {options.block_size, options.block_size};
}

Result pair(const Options& options) {
  const size_t count = options.scaled(15'000'000);
  uint64_t checksum = 0;
  const Nanoseconds time = time_of(
      [&] { checksum = alloc_free_pairs<Heap>(options.block_size, count); });
  return timed_result(checksum, time, count);
}

enum class Order : uint8_t { kAsAllocated, kShuffled };

// Writes and reads a batch of blocks, then frees it.
Result batches(const Options& options, size_t count, size_t rounds,
               Order order) {
  const size_t size = options.block_size;
  const Script shuffle =
      shuffled_script(count, one_size(options), options.seed);
  Table<char*> blocks(count);
  Table<char*> doomed(count);
  uint64_t checksum = 0;
  Nanoseconds allocating{};
  Nanoseconds freeing{};
  for (size_t round = 0; round < rounds; ++round) {
    allocating += time_of([&blocks, &checksum, size] {
      uint64_t tag = 0;
      for (char*& block : blocks) block = new_block<Heap>(size, ++tag);
      uint64_t sum = 0;
      for (const char* block : blocks) sum += tag_of(block);
      checksum += sum;
    });
    for (size_t i = 0; i < count; ++i) {
      doomed[i] = blocks[order == Order::kShuffled ? shuffle[i].index : i];
    }
    freeing += time_of([&] {
      for (char* block : doomed) Heap::free(block);
    });
  }
  Result result = timed_result(checksum, allocating + freeing, count * rounds);
  result.metrics.emplace_back("ns_per_free", ns_each(freeing, count * rounds));
  return result;
}

Result batch_in_order(const Options& options) {
  return batches(options, 4000, options.scaled(2000), Order::kAsAllocated);
}

Result batch_shuffled(const Options& options) {
  return batches(options, 4000, options.scaled(2000), Order::kShuffled);
}

Result million_shuffled(const Options& options) {
  return batches(options, options.scaled(1'000'000), 2, Order::kShuffled);
}

Result replace(const Options& options, size_t live, Sizes sizes,
               size_t full_count) {
  const size_t count = options.scaled(full_count);
  const Script script =
      random_script(std::min(count, std::max(kLongScript, 2 * live)), live,
                    sizes, options.seed);
  LiveSet<Heap> set(live);
  set.fill(script);
  const Nanoseconds time = time_of([&] { set.replay(script, 0, count); });
  return timed_result(set.drain(), time, count);
}

Result replace_cache_one(const Options& options) {
  return replace(options, 2000, one_size(options), 12'000'000);
}

Result replace_cache_mixed(const Options& options) {
  return replace(options, 2000, kMixedSizes, 8'000'000);
}

Result replace_ram_one(const Options& options) {
  return replace(options, options.scaled(128 * kMiB / options.block_size),
                 one_size(options), 600'000);
}

Result replace_ram_mixed(const Options& options) {
  return replace(options, options.scaled(600'000), kMixedSizes, 600'000);
}

Result mid_size(const Options& options) {
  return replace(options, 500, {kKiB, 256 * kKiB}, 300'000);
}

Result large(const Options& options) {
  return replace(options, 16, {256 * kKiB, 8 * kMiB}, 150);
}

Result realloc_growth(const Options& options) {
  struct Buffer {
    char* block;
    size_t size;
  };
  Table<Buffer> buffers(64);
  const Script script = growth_script(options.scaled(10'000), buffers.size(),
                                      {256, 4 * kMiB}, options.seed);
  uint64_t checksum = 0;
  const Nanoseconds time = time_of([&] {
    for (const Step step : script) {
      auto& [block, size] = buffers[step.index];
      if (step.size == kSeedling) {
        if (block != nullptr) checksum += delete_block<Heap>(block);
        block = new_block<Heap>(kSeedling, step.index);
      } else {
        block = or_die(Heap::realloc(block, step.size));
        checksum += tag_of(block) + static_cast<uint8_t>(block[size - 1]);
        touch(block, size, step.size);
      }
      size = step.size;
    }
    for (const Buffer& buffer : buffers) Heap::free(buffer.block);
  });
  return timed_result(checksum, time, script.size());
}

const Registration kBlocks{
    {"pair", Kind::kSerial, pair, "Allocate and free one block"},
    {"batch_in_order", Kind::kSerial, batch_in_order,
     "Write and read 4,000 blocks, then free them in order"},
    {"batch_shuffled", Kind::kSerial, batch_shuffled,
     "Write and read 4,000 blocks, then free them shuffled"},
    {"million_shuffled", Kind::kSerial, million_shuffled,
     "Write and read 1M blocks, then free them shuffled"},
    {"replace_cache_one", Kind::kSerial, replace_cache_one,
     "Replace at random among 2,000 blocks of one size"},
    {"replace_cache_mixed", Kind::kSerial, replace_cache_mixed,
     "Replace at random among 2,000 blocks of 8 B to 1 KiB"},
    {"replace_ram_one", Kind::kSerial, replace_ram_one,
     "Replace at random in 128 MiB of blocks of one size"},
    {"replace_ram_mixed", Kind::kSerial, replace_ram_mixed,
     "Replace at random in 120 MiB of blocks of 8 B to 1 KiB"},
    {"mid_size", Kind::kSerial, mid_size,
     "Replace at random among 500 blocks of 1 to 256 KiB"},
    {"large", Kind::kSerial, large,
     "Replace at random among 16 blocks of 256 KiB to 8 MiB"},
    {"realloc_growth", Kind::kSerial, realloc_growth,
     "Grow 64 buffers by half at a time, to 256 B to 4 MiB"},
};

}  // namespace
}  // namespace fbf::bench

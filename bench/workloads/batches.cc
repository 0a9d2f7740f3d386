// Batches that fit in a thread's cache of freed blocks, and batches that
// overflow it. An operation is one allocation and its free.

#include <cstddef>
#include <cstdint>

#include "bench/common/block.h"
#include "bench/common/table.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

// Half of a batch goes oldest first and half newest first, so that neither a
// queue nor a stack is favoured.
[[gnu::noinline]] uint64_t run_rounds(char** blocks, size_t count, size_t size,
                                      size_t rounds) {
  uint64_t checksum = 0;
  for (size_t round = 0; round < rounds; ++round) {
    for (size_t i = 0; i < count; ++i)
      blocks[i] = new_block<Heap>(size, round + i);
    for (size_t i = 0; i < count / 2; ++i)
      checksum += delete_block<Heap>(blocks[i]);
    for (size_t i = count; i > count / 2; --i)
      checksum += delete_block<Heap>(blocks[i - 1]);
  }
  return checksum;
}

// One span covers all rounds: the clock costs as much as several operations.
template <size_t kCount>
Result batches(const Options& options) {
  const size_t rounds = options.scaled(20'000'000 / kCount);
  Table<char*> blocks(kCount);
  uint64_t checksum =
      run_rounds(blocks.data(), kCount, options.block_size, rounds / 100);
  const Nanoseconds time = time_of([&] {
    checksum += run_rounds(blocks.data(), kCount, options.block_size, rounds);
  });
  return timed_result(checksum, time, rounds * kCount);
}

const Registration kBatches{
    {"batches_25", Kind::kSerial, batches<25>,
     "Allocate 25 blocks, free half in order and half in reverse"},
    {"batches_100", Kind::kSerial, batches<100>,
     "Allocate 100 blocks, free half in order and half in reverse"},
    {"batches_400", Kind::kSerial, batches<400>,
     "Allocate 400 blocks, free half in order and half in reverse"},
    {"batches_2000", Kind::kSerial, batches<2000>,
     "Allocate 2,000 blocks, free half in order and half in reverse"},
};

}  // namespace
}  // namespace fbf::bench

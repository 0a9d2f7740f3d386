// Buffers so large that the cost is in whether their pages are reused. An
// operation is one MiB allocated, filled and freed.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <ctime>

#include "bench/common/block.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

constexpr size_t kLive = 14;
// Without a cap, a rare run of large draws would grow the heap on the clock.
constexpr size_t kCap = size_t{208} * kMiB;

class Buffers {
 public:
  // Takes up to `count` more steps of `script`, and returns the bytes filled.
  // An allocator that faults every page in anew is up to 100 times as slow as
  // one that does not, so this also stops after `budget` of CPU time.
  size_t replay(const Script& script, size_t count, Nanoseconds budget) {
    const Nanoseconds deadline = cpu_time(CLOCK_THREAD_CPUTIME_ID) + budget;
    size_t bytes = 0;
    for (size_t i = 0; i < count; ++i) {
      const Step step = script[taken_++];
      replace(buffers_[step.index], step.size);
      bytes += step.size;
      if (cpu_time(CLOCK_THREAD_CPUTIME_ID) > deadline) break;
    }
    return bytes;
  }

  // Frees every buffer. The number of steps depends on the allocator, so the
  // checksum is the number of tags that were ever found overwritten.
  uint64_t drain() {
    for (const Buffer& buffer : buffers_) release(buffer);
    return overwritten_;
  }

 private:
  struct Buffer {
    char* block;
    uint64_t tag;
  };

  void release(const Buffer& buffer) {
    if (buffer.block == nullptr) return;
    if (delete_block<Heap>(buffer.block) != buffer.tag) ++overwritten_;
  }

  void replace(Buffer& buffer, size_t size) {
    release(buffer);
    buffer = {or_die(Heap::alloc(size)), taken_};
    std::memset(buffer.block, 1, size);
    std::memcpy(buffer.block, &buffer.tag, sizeof buffer.tag);
    keep(buffer.block);
  }

  Table<Buffer> buffers_ = Table<Buffer>(kLive);
  size_t taken_ = 0;
  uint64_t overwritten_ = 0;
};

Result big_buffers(const Options& options) {
  const size_t count = options.scaled(300);
  const Script script =
      capped_script(2 * count, kLive, {kMiB, 64 * kMiB}, kCap, options.seed);
  Buffers buffers;
  buffers.replay(script, count, options.scale * std::chrono::seconds(1));
  size_t bytes = 0;
  const Nanoseconds time = time_of([&] {
    bytes = buffers.replay(script, count,
                           options.scale * std::chrono::milliseconds(500));
  });
  return timed_result(buffers.drain(), time * kMiB, bytes);
}

const Registration kBigBuffers{
    {"big_buffers", Kind::kSerial, big_buffers,
     "Replace at random and fill 14 buffers of 1 to 64 MiB; time for a MiB"},
};

}  // namespace
}  // namespace fbf::bench

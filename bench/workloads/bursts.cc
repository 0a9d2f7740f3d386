// Threads that work briefly and sleep, as a server's do between requests. The
// time is the process's CPU time, since the wall clock would count the sleep.
// An operation is one allocation and its free.

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <thread>

#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

constexpr size_t kBurst = 256;
constexpr size_t kParcel = kBurst / 8;
// Some thread starts a burst this often, however many there are. A run then
// lasts most of a second, which is long enough for timed purges to take part.
constexpr std::chrono::microseconds kInterval{500};

// Takes a parcel of blocks to the next thread. Neither side ever waits, for
// that would count as CPU time.
class alignas(128) Mailbox {
 public:
  // Fails if the last parcel has not been collected.
  bool try_post(char* const* blocks) {
    if (full_.load(std::memory_order_acquire)) return false;
    std::copy_n(blocks, kParcel, parcel_.begin());
    full_.store(true, std::memory_order_release);
    return true;
  }

  // Frees the blocks that wait here, and returns their checksum.
  uint64_t collect() {
    if (!full_.load(std::memory_order_acquire)) return 0;
    uint64_t checksum = 0;
    for (char* block : parcel_) checksum += delete_block<Heap>(block);
    full_.store(false, std::memory_order_release);
    return checksum;
  }

 private:
  std::array<char*, kParcel> parcel_{};
  // Each store releases the parcel to the side that next loads the flag.
  std::atomic<bool> full_{false};
};

uint64_t burst(const Step* steps, Mailbox& own, Mailbox& neighbours) {
  uint64_t checksum = own.collect();
  std::array<char*, kBurst> blocks;
  for (size_t i = 0; i < kBurst; ++i)
    blocks[i] = new_block<Heap>(steps[i].size, steps[i].index);
  const size_t posted = neighbours.try_post(blocks.data()) ? kParcel : 0;
  for (size_t i = posted; i < kBurst; ++i)
    checksum += delete_block<Heap>(blocks[i]);
  return checksum;
}

Result bursts(const Options& options) {
  const Script script =
      random_script(kLongScript, kLongScript, {16, 16 * kKiB}, options.seed);
  const size_t each = options.scaled(1600 / options.threads);
  Table<Mailbox> mailboxes(options.threads);
  Crew crew(options.threads);
  Nanoseconds start{};
  Nanoseconds finish{};
  const uint64_t checksum = crew.run([&](size_t member) {
    Mailbox& own = mailboxes[member];
    Mailbox& neighbours = mailboxes[(member + 1) % crew.size()];
    size_t at = crew.share(member, script.size());
    uint64_t sum = 0;
    const auto work = [&](size_t count) {
      for (size_t i = 0; i < count; ++i) {
        at = (at + kBurst) % (script.size() - kBurst);
        sum += burst(&script[at], own, neighbours);
        std::this_thread::sleep_for(kInterval * crew.size());
      }
    };
    // The others stand still while the clock is read.
    const auto read_clock = [&](Nanoseconds& reading) {
      crew.meet();
      if (member == 0) reading = cpu_time(CLOCK_PROCESS_CPUTIME_ID);
      crew.meet();
    };

    work(options.scaled(20));
    read_clock(start);
    work(each);
    read_clock(finish);
    return sum + own.collect();
  });
  return timed_result(checksum, finish - start, crew.size() * each * kBurst);
}

const Registration kBursts{
    {"bursts", Kind::kThreaded, bursts,
     "Use 256 blocks of 16 B to 16 KiB, pass on 1 in 8, sleep; CPU time"},
};

}  // namespace
}  // namespace fbf::bench

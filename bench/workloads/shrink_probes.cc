// How much memory a heap keeps after nearly all of its blocks have gone.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <thread>

#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "bench/workloads/footprint.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/live_set.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

using std::chrono::milliseconds;

constexpr Sizes kWideSizes{16, 16 * kKiB};

// A burst of blocks, of which a few outlive the rest. It may be split into
// parts, one for each thread.
class Burst {
 public:
  Burst(size_t survivors, size_t blocks_per_survivor, Sizes sizes,
        uint64_t seed)
      : script_(shuffled_script(survivors * blocks_per_survivor, sizes, seed)),
        blocks_(script_.size()),
        survivors_(survivors) {}

  size_t size() const { return script_.size(); }

  // The indices are shuffled, so the lowest of them, which survive, are
  // scattered over the heap.
  void allocate(size_t first, size_t last) {
    for (size_t i = first; i < last; ++i) {
      const Step step = script_[i];
      blocks_[i] = new_block<Heap>(step.size, step.index);
      if (survives(i)) survivors_[step.index] = {blocks_[i], step.size};
    }
  }

  // Frees all of a part but its survivors, in random order. Returns a checksum.
  uint64_t thin_out(size_t first, size_t last) {
    uint64_t checksum = 0;
    for (const Step step : script_) {
      const size_t i = step.index;
      if (first <= i && i < last && !survives(i))
        checksum += delete_block<Heap>(blocks_[i]);
    }
    return checksum;
  }

  void note_peak() { full_mib_ = resident_mib() - before_mib_; }

  // Reports what is resident now, and then frees the survivors.
  Result finish() {
    const double kept = resident_mib() - before_mib_;
    const double occupied = occupied_mib(survivors_);
    uint64_t checksum = 0;
    for (const Block block : survivors_)
      checksum += delete_block<Heap>(block.start);
    return {checksum,
            {{"full_mib", full_mib_},
             {"kept_mib", kept},
             {"occupied_mib", occupied},
             {"ratio", kept / occupied}}};
  }

 private:
  bool survives(size_t i) const { return script_[i].index < survivors_.size(); }

  Script script_;
  Table<char*> blocks_;
  Table<Block> survivors_;
  double before_mib_ = resident_mib();
  double full_mib_ = 0;
};

// Light use: `calls` replacements among a few blocks in each `period`.
struct Pace {
  Sizes sizes;
  size_t calls;
  milliseconds period;
};

constexpr Pace kSteady{kMixedSizes, 10, milliseconds(1)};
// Too few calls, and all on the fast path, for an allocator that looks at the
// clock only now and then.
constexpr Pace kTrickle{{48, 48}, 1, milliseconds(10)};

// Keeps up `pace` for three seconds, and reports what is left of `burst` before
// any other call can prompt a purge.
Result settle(const Options& options, Burst& burst, Pace pace) {
  constexpr size_t kLive = 32;
  constexpr size_t kQuickCalls = 1000;
  const Script script = random_script(4096, kLive, pace.sizes, options.seed);
  LiveSet<Heap> set(kLive);
  set.fill(script);
  // The calls slow down without warning, so their past rate is no guide.
  set.replay(script, 0, kQuickCalls);
  const size_t ticks = options.scaled(std::chrono::seconds(3) / pace.period);
  const Clock::time_point start = Clock::now();
  for (size_t tick = 0; tick < ticks; ++tick) {
    std::this_thread::sleep_until(start + (tick + 1) * pace.period);
    set.replay(script, pace.calls * tick, pace.calls);
  }
  Result result = burst.finish();
  result.checksum += set.drain();
  return result;
}

Result on_one_thread(const Options& options, Burst burst, Pace pace) {
  burst.allocate(0, burst.size());
  burst.note_peak();
  const uint64_t checksum = burst.thin_out(0, burst.size());
  Result result = settle(options, burst, pace);
  result.checksum += checksum;
  return result;
}

Result shrink(const Options& options) {
  return on_one_thread(
      options, Burst(options.scaled(1250), 1000, kMixedSizes, options.seed),
      kSteady);
}

Burst wide_burst(const Options& options) {
  return {options.scaled(1100), 100, kWideSizes, options.seed};
}

Result trickle(const Options& options) {
  return on_one_thread(options, wide_burst(options), kTrickle);
}

// The workers stay alive but make no call, so only another thread can give
// their pages back.
Result idle_pool(const Options& options) {
  constexpr size_t kWorkers = 8;
  Burst burst = wide_burst(options);
  Crew workers(kWorkers);
  Crew everyone(kWorkers + 1);
  uint64_t checksum = 0;
  std::thread pool([&] {
    checksum = workers.run([&](size_t member) {
      const size_t first = workers.share(member, burst.size());
      const size_t last = workers.share(member + 1, burst.size());
      burst.allocate(first, last);
      workers.meet();
      if (member == 0) burst.note_peak();
      workers.meet();
      const uint64_t sum = burst.thin_out(first, last);
      everyone.meet();
      everyone.meet();  // Asleep until the measurement is over.
      return sum;
    });
  });

  everyone.meet();
  Result result = settle(options, burst, kTrickle);
  everyone.meet();
  pool.join();
  result.checksum += checksum;
  return result;
}

const Registration kShrinkProbes{
    {"shrink", Kind::kProbe, shrink,
     "Free all but 1 in 1,000 of 250 MiB of blocks, then use the heap lightly "
     "for 3 s"},
    {"trickle", Kind::kProbe, trickle,
     "Free all but 1 in 100 of 250 MiB of blocks up to 16 KiB, then replace a "
     "block each 10 ms for 3 s"},
    {"idle_pool", Kind::kProbe, idle_pool,
     "As trickle, but 8 workers make and free the burst, and sleep while the "
     "main thread goes on"},
};

}  // namespace
}  // namespace fbf::bench

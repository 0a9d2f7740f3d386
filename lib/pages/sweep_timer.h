// When the next sweep for free pages is due. There is no background thread:
// threads that use the allocator look at the timers now and then.

#ifndef FBF_LIB_PAGES_SWEEP_TIMER_H_
#define FBF_LIB_PAGES_SWEEP_TIMER_H_

#include <cstdint>
#include <optional>

#include "fbf/internal/atomic.h"
#include "fbf/internal/tree.h"
#include "lib/os/clock.h"
#include "lib/os/options.h"

namespace fbf::internal {

// How much a sweep gives back.
enum class Reach {
  kIdle,  // What has lain unused since the sweep before.
  kAll,
};

class SweepTimer {
 public:
  bool running() const { return started_ms_.load(kRelaxed) != 0; }

  // Starts the timer unless it is running.
  void request() {
    if (running()) return;
    uint64_t stopped = 0;
    started_ms_.compare_exchange_strong(stopped, os::now_ms(), kRelaxed);
  }

  void stop() { started_ms_.store(0, kRelaxed); }

  // If the purge delay has passed, stops the timer and tells one caller how far
  // to sweep. When it has passed twice over, the program has been idle, and so
  // has whatever is free.
  std::optional<Reach> expire(uint64_t now_ms) {
    uint64_t started = started_ms_.load(kRelaxed);
    const uint64_t delay = get_option(Option::kPurgeDelayMs);
    if (started == 0 || now_ms <= started + delay ||
        !started_ms_.compare_exchange_strong(started, 0, kRelaxed)) {
      return std::nullopt;
    }
    return now_ms > started + 2 * delay ? Reach::kAll : Reach::kIdle;
  }

 private:
  // Zero when stopped. Written by any thread. Relaxed: a request that races
  // with a sweep and is lost only leaves pages for the next one.
  Atomic<uint64_t> started_ms_{0};
};

// For all that no running heap looks after: free granules, cached mappings,
// orphans, and slots freed into the trees of a sleeping owner.
alignas(kCacheLine) inline SweepTimer global_sweep_timer;

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_SWEEP_TIMER_H_

// When the next sweep for free pages is due. Whoever leaves something to sweep
// starts the timer, and the threads that call the allocator look at it.

#ifndef FBF_LIB_SPACE_SWEEP_TIMER_H_
#define FBF_LIB_SPACE_SWEEP_TIMER_H_

#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/entry.h"
#include "lib/os/clock.h"
#include "lib/os/doorbell.h"
#include "lib/os/fence.h"

namespace fbf::internal {

class alignas(kCacheLine) SweepTimer {
 public:
  // Zero while nothing waits.
  uint64_t started_ms() const { return started_ms_.load(kRelaxed); }

  // Starts the timer unless it is running.
  void request() {
    os::join_fences();
    light_fence();
    uint64_t stopped = 0;
    if (started_ms() == 0 &&
        started_ms_.compare_exchange_strong(stopped, os::now_ms(), kRelaxed)) {
      doorbell.ring();
    }
  }

  // Succeeds for one caller, which then has to sweep.
  bool stop(uint64_t started) {
    return started_ms_.compare_exchange_strong(started, 0, kRelaxed);
  }

  // Wakes the background purge, if there is one.
  os::Doorbell doorbell;

 private:
  // Written by any thread. Relaxed: a sweep begins with a fence on all threads,
  // which pairs with the one in request(). So it sees the work of each request
  // that started the timer or found it running.
  Atomic<uint64_t> started_ms_{0};
};

inline SweepTimer sweep_timer;

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_SWEEP_TIMER_H_

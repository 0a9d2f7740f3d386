// Gives free pages back, whichever thread freed them.
//
// A sweep passes once over the heaps, trees, free granules and cached mappings
// that are listed. It is only a cursor, which any call may move on by one
// bounded step. The controller says when.

#ifndef FBF_LIB_SWEEP_SWEEP_H_
#define FBF_LIB_SWEEP_SWEEP_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "lib/heap/heap.h"
#include "lib/os/options.h"
#include "lib/space/budget.h"
#include "lib/space/sweep_timer.h"
#include "lib/sweep/controller.h"

namespace fbf::internal {

extern Controller controller;

// Whether a sweep is under way, or will be.
bool sweep_is_pending();

inline Reading take_reading(uint64_t now_ms, bool has_grown = false) {
  const uint64_t wanted = get_option(Option::kPurgeDelayMs);
  const bool adapts = wanted == kAdaptiveDelay;
  const size_t committed = committed_bytes.value();
  const size_t option = get_option(Option::kSoftLimit);
  const size_t limit = option == 0 ? SIZE_MAX : option;
  // Above the limit the heaps have to be visited too, whatever the delay.
  const uint64_t delay = adapts || committed > limit
                             ? std::min(wanted, Controller::kDefaultDelayMs)
                             : wanted;
  return {now_ms,
          sweep_timer.started_ms(),
          sweep_is_pending(),
          committed,
          refetched_bytes.load(kRelaxed),
          limit,
          delay,
          adapts,
          has_grown};
}

// How long it is until the next step is due, or UINT64_MAX if none will be.
uint64_t ms_to_next_step(const Reading& now);

// For a thread that has nothing else to do.
constexpr uint64_t kAllTheTime = UINT64_MAX;

// Takes that step if it is due, and returns whether it did. `self` is the
// caller's heap, or null, and `elapsed_ms` the time since its last look.
bool sweep_if_due(Reading now, Heap* self, uint64_t elapsed_ms = kAllTheTime);

// Gives back every free page now. Returns the bytes.
size_t sweep_everything(Heap* self);

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_SWEEP_H_

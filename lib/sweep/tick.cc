#include "lib/sweep/tick.h"

#include <algorithm>
#include <utility>

#include "lib/heap/thread.h"
#include "lib/os/clock.h"
#include "lib/sweep/sweep.h"

namespace fbf::internal {
namespace {

// A tick costs as much as a few frees. This also bounds how many calls a thread
// that was busy makes before it notices that it no longer is.
constexpr int32_t kMostFreesPerTick = 128;

// A thread with this long between two ticks counts as one that seldom calls.
constexpr uint64_t kLongMs = 8;

// Aims at a few ticks in each step of the clock, so a thread that does little
// looks on every call.
int32_t next_tick_interval(int32_t last, uint64_t elapsed_ms) {
  if (elapsed_ms >= kLongMs) return 0;
  return elapsed_ms != 0 ? last / 2 : std::min(2 * last + 1, kMostFreesPerTick);
}

}  // namespace

void tick() noexcept {
  ThisThread& thread = this_thread;
  if (thread.heap != nullptr)
    thread.heap->note_tick(static_cast<uint32_t>(thread.tick_interval -
                                                 thread_state.frees_to_tick));
  const uint64_t now = os::now_ms();
  const auto elapsed = static_cast<uint16_t>(
      now - std::exchange(thread.last_tick_ms, static_cast<uint16_t>(now)));
  thread.tick_interval =
      static_cast<uint8_t>(next_tick_interval(thread.tick_interval, elapsed));
  thread_state.frees_to_tick = thread.tick_interval;
  make_way_for_growth();
  // One step for each of the clock's leaves a busy thread most of its time.
  if (elapsed != 0) {
    sweep_if_due(now, thread.heap, elapsed < kLongMs ? kStepUs : kLongStepUs);
  }
}

}  // namespace fbf::internal

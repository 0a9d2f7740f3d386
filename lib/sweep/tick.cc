#include "lib/sweep/tick.h"

#include <cstdint>
#include <utility>

#include "lib/heap/thread.h"
#include "lib/os/clock.h"
#include "lib/sweep/background.h"
#include "lib/sweep/sweep.h"

namespace fbf::internal {
namespace {

void look(ptrdiff_t freed_bytes, bool has_grown) {
  ThisThread& thread = this_thread;
  if (Heap* const heap = thread.heap) {
    heap->note_tick(static_cast<uint32_t>(thread.tick_interval -
                                          thread_state.frees_to_tick));
    has_grown |= heap->take_growth();
    freed_bytes = heap->settle(freed_bytes);
  }
  if (freed_bytes != 0) controller.note_freed(freed_bytes);

  const Reading now = take_reading(os::now_ms(), has_grown);
  const auto now_ms = static_cast<uint16_t>(now.now_ms);
  const auto elapsed = static_cast<uint16_t>(
      now_ms - std::exchange(thread.last_tick_ms, now_ms));
  thread.tick_interval = static_cast<uint8_t>(
      controller.frees_to_next_look(thread.tick_interval, elapsed));
  thread_state.frees_to_tick = thread.tick_interval;

  controller.observe(now);
  if (background_purge_will_do(now)) {
    if ((has_grown || now.committed > now.soft_limit) &&
        ms_to_next_step(now) == 0)
      sweep_timer.doorbell.ring();
  } else if (sweep_if_due(now, thread.heap, elapsed) &&
             thread.tick_interval == 0) {
    thread.last_tick_ms -=
        static_cast<uint16_t>(Controller::away_after_step(elapsed));
    thread_state.size_limit = 0;  // Its next allocation takes a step too.
  }
}

}  // namespace

void tick(size_t freed_bytes) noexcept {
  look(static_cast<ptrdiff_t>(freed_bytes * (this_thread.tick_interval + 1)),
       false);
}

void tick_after_large(ptrdiff_t freed_bytes, bool has_grown) noexcept {
  if (Heap* const heap = this_thread.heap)
    freed_bytes = heap->settle(freed_bytes);
  freed_bytes != 0 || has_grown ? look(freed_bytes, has_grown) : count_call();
}

}  // namespace fbf::internal

#include "lib/sweep/tick.h"

#include <cstdint>
#include <utility>

#include "lib/heap/thread.h"
#include "lib/os/clock.h"
#include "lib/sweep/background.h"
#include "lib/sweep/sweep.h"

namespace fbf::internal {
namespace {

// What the thread has to report, once it has freed so much more.
ptrdiff_t settle(ptrdiff_t freed_bytes) {
  Heap* const heap = this_thread.heap;
  return heap != nullptr ? heap->settle(freed_bytes) : freed_bytes;
}

FBF_NOINLINE void consult_controller(const Reading& now, uint16_t elapsed_ms) {
  ThisThread& thread = this_thread;
  controller.observe(now);
  if (background_purge_will_do(now)) {
    if ((now.has_grown || now.committed > now.soft_limit) &&
        ms_to_next_step(now) == 0)
      sweep_timer.doorbell.ring();
  } else if (sweep_if_due(now, thread.heap, elapsed_ms) &&
             thread.tick_interval == 0) {
    thread.last_tick_ms -=
        static_cast<uint16_t>(Controller::away_after_step(elapsed_ms));
    thread_state.size_limit = 0;  // Its next allocation takes a step too.
  }
}

void look(ptrdiff_t freed_bytes, bool has_grown) {
  ThisThread& thread = this_thread;
  if (Heap* const heap = thread.heap) {
    heap->note_tick(static_cast<uint32_t>(thread.tick_interval -
                                          thread_state.frees_to_tick));
    has_grown |= heap->take_growth();
  }
  if (freed_bytes != 0) controller.note_freed(freed_bytes);

  const uint64_t now_ms = os::now_ms();
  const auto elapsed_ms = static_cast<uint16_t>(
      now_ms -
      std::exchange(thread.last_tick_ms, static_cast<uint16_t>(now_ms)));
  thread.tick_interval = static_cast<uint8_t>(
      controller.frees_to_next_look(thread.tick_interval, elapsed_ms));
  thread_state.frees_to_tick = thread.tick_interval;

  // Most looks of a busy thread find that nothing has changed.
  if (elapsed_ms != 0 || has_grown || freed_bytes != 0 || may_step_at_once())
    consult_controller(take_reading(now_ms, has_grown), elapsed_ms);
}

}  // namespace

void tick(size_t freed_bytes) noexcept {
  look(settle(static_cast<ptrdiff_t>(freed_bytes *
                                     (this_thread.tick_interval + 1))),
       false);
}

void tick_after_large(ptrdiff_t freed_bytes, bool has_grown) noexcept {
  const ptrdiff_t news = settle(freed_bytes);
  news != 0 || has_grown ? look(news, has_grown) : count_call();
}

}  // namespace fbf::internal

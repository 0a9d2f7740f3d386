#include "lib/sweep/background.h"

#include <algorithm>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/heap/thread.h"
#include "lib/os/clock.h"
#include "lib/os/message.h"
#include "lib/os/sanitizer.h"
#include "lib/os/service_thread.h"
#include "lib/space/sweep_timer.h"
#include "lib/sweep/sweep.h"

namespace fbf::internal {
namespace {

// The state holds one of these, and the process that has the thread. A forked
// child has none, whatever its parent had.
constexpr Word kOff = 0;
constexpr Word kRunning = 1;
constexpr Word kStopping = 2;

Word state_here(Word state) { return os::process_id() << 2 | state; }

// Written by any thread that turns the purge on or off, and by its own as it
// ends. Relaxed: the doorbell makes that thread look.
Atomic<Word> state{kOff};
Atomic<bool> main_has_exited{false};

bool try_change(Word from, Word to) {
  from = state_here(from);
  return state.compare_exchange_strong(from, to == kOff ? kOff : state_here(to),
                                       kRelaxed);
}

// Sweeps, and returns how long there is nothing to do.
uint64_t sweep_or_idle_ms() {
  const uint64_t now = os::now_ms();
  const uint64_t idle_ms = ms_to_next_step(now);
  if (idle_ms == 0) sweep_if_due(now, nullptr);
  return idle_ms;
}

void purge_until_stopped() {
  // After pthread_exit() in main(), the process ends with its last thread.
  constexpr uint64_t kLoneThreadCheckMs = 200;
  const sanitizer::Unobserved unobserved;
  for (;;) {
    sweep_timer.doorbell.listen();
    const bool may_be_last = main_has_exited.load(kRelaxed);
    if (may_be_last && os::is_last_thread()) try_change(kRunning, kStopping);
    // In that order, since a sandbox may not let it ask for the process's id.
    if (state.load(kRelaxed) % 4 == kStopping && try_change(kStopping, kOff))
      return;
    const uint64_t idle_ms = sweep_or_idle_ms();
    if (idle_ms == 0) continue;
    sweep_timer.doorbell.wait(
        may_be_last ? std::min(idle_ms, kLoneThreadCheckMs) : idle_ms);
  }
}

void note_thread_exit() {
  if (state.load(kRelaxed) == kOff || !os::is_main_thread()) return;
  main_has_exited.store(true, kRelaxed);
  sweep_timer.doorbell.ring();
}

void start() {
  exit_listener.store(note_thread_exit, kRelaxed);
  watch_for_exit();
  while (!try_change(kStopping, kRunning)) {
    Word seen = state.load(kRelaxed);
    if (seen == state_here(kRunning)) return;
    if (seen == state_here(kStopping) ||
        !state.compare_exchange_strong(seen, state_here(kRunning), kRelaxed)) {
      continue;
    }
    main_has_exited.store(false, kRelaxed);
    if (!os::start_service_thread("fbf-purge", purge_until_stopped)) {
      state.store(kOff, kRelaxed);
      os::Line().text("fbf: cannot start the background purge").print();
    }
    return;
  }
}

// After dlclose() the thread's code is gone.
__attribute__((destructor(101))) void stop_at_unload() {
  if (state.load(kRelaxed) != kOff) run_background_purge(false);
  os::join_service_thread();
}

}  // namespace

FBF_NOINLINE void run_background_purge(bool enabled) noexcept {
  enabled ? start() : static_cast<void>(try_change(kRunning, kStopping));
  sweep_timer.doorbell.ring();
}

}  // namespace fbf::internal

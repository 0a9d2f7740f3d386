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

// When the thread last looked for work. Written by it. Relaxed: it only steers
// choices.
Atomic<uint64_t> last_look_ms{0};

// It cannot tell when the heap grew, and acts for whoever made it.
Reading read_now() { return take_reading(os::now_ms(), /*has_grown=*/true); }

uint64_t idle_ms() {
  const Reading now = read_now();
  last_look_ms.store(now.now_ms, kRelaxed);
  controller.observe(now);
  return ms_to_next_step(now);
}

// It listens only just before it sleeps, so that nobody has to wake it in vain.
void purge_until_stopped() {
  // After pthread_exit() in main(), the process ends with its last thread.
  constexpr uint64_t kLoneThreadCheckMs = 200;
  const sanitizer::Unobserved unobserved;
  for (;;) {
    const bool has_work = idle_ms() == 0;
    if (has_work) {
      sweep_if_due(read_now(), nullptr);
    } else {
      sweep_timer.doorbell.listen();
    }
    const bool may_be_last = main_has_exited.load(kRelaxed);
    if (may_be_last && os::is_last_thread()) try_change(kRunning, kStopping);
    // In that order, since a sandbox may not let it ask for the process's id.
    if (state.load(kRelaxed) % 4 == kStopping && try_change(kStopping, kOff))
      return;
    if (const uint64_t wait_ms = has_work ? 0 : idle_ms(); wait_ms != 0) {
      sweep_timer.doorbell.wait(
          may_be_last ? std::min(wait_ms, kLoneThreadCheckMs) : wait_ms);
      sweep_timer.doorbell.stop_listening();
    }
  }
}

void note_thread_exit() {
  if (state.load(kRelaxed) == kOff || !os::is_main_thread()) return;
  main_has_exited.store(true, kRelaxed);
  sweep_timer.doorbell.ring();
}

void start() {
  const InArena lasting(nullptr);  // For what the C library allocates.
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
    last_look_ms.store(os::now_ms(), kRelaxed);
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

bool has_background_purge() noexcept {
  return state.load(kRelaxed) % 4 == kRunning;
}

bool background_purge_will_do(const Reading& now) {
  // It may be starved or stopped, or be left behind by a fork that ran no
  // handler.
  constexpr uint64_t kPatienceMs = 2000;
  if (!has_background_purge()) return false;
  const uint64_t due_ms = now.timer_ms == 0 ? 0 : now.timer_ms + now.delay_ms;
  return now.now_ms <=
         std::max(due_ms, last_look_ms.load(kRelaxed)) + kPatienceMs;
}

void resume_background_purge_in_child() noexcept {
  const bool was_running = state.exchange(kOff, kRelaxed) % 4 == kRunning;
  if (was_running && get_option(Option::kBackgroundPurge) == kInheritedPurge)
    start();
}

}  // namespace fbf::internal

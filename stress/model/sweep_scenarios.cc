// Races over the cursor and the timer of the sweeps, and over the doorbell.

#include "fbf/fbf.h"
#include "lib/heap/thread.h"
#include "lib/os/clock.h"
#include "lib/space/sweep_timer.h"
#include "lib/sweep/sweep.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Goes on with a sweep, if one is under way.
void step() {
  internal::sweep_if_due(internal::take_reading(internal::os::now_ms()),
                         nullptr);
}

// The free finds the timer running, and leaves its pages to that sweep.
SCENARIO(FreeRacesTheLastSweep) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun, 2);
    a.free();
  });
  sweep();
  race({2, 1}, {[&] { a.free(); }, sweep}, [&] { audit_heap({&a}); });
}

// The sweeping thread has been alone so far, and may do without the kernel.
SCENARIO(FirstCallOfASecondThreadRacesTheLastSweep) {
  Holder a;
  prepare(1, [&] {
    a.alloc(kRun, 2);
    a.free();
    sweep();
  });
  race({2, 1}, {[&] { a.free(); }, sweep}, [&] { audit_heap({&a}); });
}

// The same for the timer alone, where no other step orders the two.
SCENARIO(FirstRequestOfAThreadRacesTheStartOfASweep) {
  using internal::kRelaxed;
  using internal::sweep_timer;
  internal::Atomic<bool> listed{false};
  bool seen = false;
  prepare(1, [] { sweep_timer.request(); });
  const auto request = [&] {
    listed.store(true, kRelaxed);
    sweep_timer.request();
  };
  const auto start_a_sweep = [&] {
    sweep_timer.stop(sweep_timer.started_ms());
    internal::os::fence_all_threads();
    seen = listed.load(kRelaxed);
  };
  race({3, 2}, {request, start_a_sweep}, [&] {
    require(seen || sweep_timer.started_ms() != 0, "no sweep sees a request");
  });
}

SCENARIO(FreeOfAMappingRacesTheLastSweep) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun);
    a.alloc(kMapped);
    a.free();
  });
  sweep();
  race({2, 1}, {[&] { a.free(); }, sweep}, [&] { audit_heap({&a}); });
}

SCENARIO(TwoThreadsShareASweep) {
  Holder a, b;
  prepare(0, [&] {
    a.alloc(kQuarter, 2);
    b.alloc(kRun);
    a.free();
    b.free();
  });
  race({1, 1}, {sweep, sweep}, [&] { audit_heap({&a}); });
}

// The sweep that the third thread goes on with began with a fence on another.
SCENARIO(FreeRacesASharedSweep) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun);
    a.alloc(kMapped);
    a.free();
  });
  sweep();
  prepare(1, miss_deadlines);
  const auto join = [] {
    internal::sweep_if_due(internal::take_reading(0), nullptr);
  };
  race({1, 2}, {[&] { a.free(); }, sweep, join}, [&] { audit_heap({&a}); });
}

// One thread stops inside a step. When it goes on, the cursor may be at the
// same place of the next sweep.
SCENARIO(StepSleepsThroughASweep) {
  Holder a;
  prepare(0, [&] { a.alloc(kRun); });
  internal::sweep_timer.request();
  prepare(1, miss_deadlines);
  for (const int steps : {1, 2, 3}) {
    const auto overtake = [&] {
      while (internal::sweep_is_under_way()) step();
      a.free();
      sweep();
      for (int left = steps; left != 0; --left) step();
    };
    race({1, 0}, {sweep, overtake}, [&] { audit_heap({&a}); });
  }
}

// Leaves two idle runs in one chunk, with a live one between them. Thread 0 has
// time for only one run a step.
void leave_two_idle_runs(Holder& kept) {
  Holder freed;
  prepare(0, [&] {
    freed.alloc(kRun);
    kept.alloc(kRun);
    freed.alloc(kRun);
    freed.free_all();
  });
  sweep();
  prepare(0, miss_deadlines);
  advance_clock(401);
}

SCENARIO(StepStopsInsideAChunk) {
  Holder a;
  leave_two_idle_runs(a);
  const auto take_steps = [] {
    for (int steps = 0; steps < 6; ++steps) {
      const size_t before = committed_bytes();
      step();
      require(before - committed_bytes() <= kRun, "a step outlasts its time");
    }
    require(committed_bytes() == kRun, "the sweep does not resume");
  };
  race({1, 0}, {take_steps, [] {}}, [&] { audit_heap({&a}); });
}

// The other thread may end the sweep before the rest of the chunk is listed.
SCENARIO(StepThatStopsInsideAChunkIsOvertaken) {
  Holder a;
  leave_two_idle_runs(a);
  const auto take_steps = [] {
    for (int steps = 0; steps < 4; ++steps) step();
  };
  race({1, 0}, {take_steps, step}, [&] { audit_heap({&a}); });
}

// Such a sweep leaves the timer alone and visits no heap, as those of growth
// do.
SCENARIO(FreeRacesASweepThatTheLimitStarts) {
  Holder a;
  internal::Heap* const heap = prepare(0, [&] { a.alloc(kQuarter, 3); });
  steal(heap, kQuarter);
  prepare(0, [&] { a.free(); });
  const auto sweep_twice = [] {
    set_soft_limit(1);
    step();
    step();
    set_soft_limit(0);
  };
  race({1, 1}, {[&] { a.free(); }, sweep_twice}, [&] { audit_heap({&a}); });
}

// The calls themselves notice that the delay has passed.
SCENARIO(CallsStartASweep) {
  Holder a, b;
  prepare(0, [&] {
    a.alloc(kHalf);
    b.alloc(kHalf);
  });
  advance_clock(1000);
  const auto free_and_tick = [](Holder& holder) {
    internal::thread_state.frees_to_tick = 0;
    holder.free();
  };
  race({1, 1}, {[&] { free_and_tick(a); }, [&] { free_and_tick(b); }},
       [&] { audit_heap({&a, &b}); });
}

void require_a_wake_up() {
  require(!service_thread_sleeps_for_good() || !sweep_is_pending(),
          "the background purge sleeps through a sweep");
}

SCENARIO(FreeRacesTheSleepOfTheBackgroundPurge) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun);
    set_background_purge(true);
  });
  settle();
  race({3, 2}, {[&] { a.free(); }, run_service_thread}, require_a_wake_up);
}

// A call starts the sweep, takes one step, and leaves the rest.
SCENARIO(StartOfASweepRacesTheBackgroundPurge) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun);
    a.free();
    set_background_purge(true);
    miss_deadlines();
  });
  race({2, 1}, {sweep, run_service_thread}, require_a_wake_up);
}

}  // namespace
}  // namespace fbf::model

#include "stress/model/steps.h"

#include "lib/heap/bin_theft.h"
#include "lib/heap/thread.h"
#include "lib/os/clock.h"
#include "lib/os/options.h"
#include "lib/sweep/sweep.h"

namespace fbf::model {

using namespace internal;  // NOLINT(google-build-using-namespace)

Heap* prepare(int thread, Action action) {
  load_options();
  os::now_ms();  // Finds the clock.
  Heap* heap = nullptr;
  on_thread(thread, [&] {
    action();
    thread_state.frees_to_tick = 128;
    heap = this_thread.heap;
  });
  return heap;
}

Heap* start(int thread) {
  return prepare(thread, [] { const ThreadHeap heap; });
}

void sweep() {
  advance_clock(take_reading(0).delay_ms + 1);
  sweep_if_due(take_reading(os::now_ms()), nullptr);
}

bool sweep_is_pending() { return take_reading(0).anything_waits; }

void steal(Heap* heap, size_t size) {
  Theft(even_class(size), even_class(size) + 1).add(*heap);
}

}  // namespace fbf::model

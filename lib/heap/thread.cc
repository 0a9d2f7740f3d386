#include "lib/heap/thread.h"

#include "lib/os/clock.h"
#include "lib/os/sanitizer.h"
#include "lib/os/thread_exit.h"
#include "lib/trees/global_sweep.h"

namespace fbf::internal {
namespace {

// Never written. They spare the fast paths a test for a thread without a heap.
Bins no_bins;
Window no_window;

void release_heap(void* heap) {
  const sanitizer::Unobserved unobserved;
  thread_state.bins = &no_bins;
  thread_state.heap = nullptr;
  thread_state.exited = true;
  static_cast<Heap*>(heap)->release();
}

constexpr int16_t kFreesPerIdleTick = 1024;

// A tick costs as much as a dozen frees, so a thread that outruns the clock
// spaces them out. A burst frees pages unannounced, and has to be followed
// closely. A thread that does little can afford to look nearly every time.
int32_t frees_to_next_tick(ThreadState& state, uint64_t elapsed_ms) {
  constexpr uint64_t kLightUseMs = 20;
  if (elapsed_ms != 0 || (state.heap != nullptr && state.heap->in_burst())) {
    state.tick_interval = kFreesPerTick;
  }
  const int16_t frees = state.tick_interval;
  if (frees < kFreesPerIdleTick) state.tick_interval *= 2;
  return elapsed_ms >= kLightUseMs ? 1 : frees;
}

}  // namespace

__thread ThreadState thread_state FBF_STATIC_TLS = {
    &no_bins, &no_window, nullptr, 0, 0, kFreesPerTick, false};

void ThreadHeap::start() {
  heap_ = Heap::acquire();
  if (heap_ == nullptr) return;
  if (thread_state.exited) {
    borrowed_ = true;
    return;
  }
  thread_state.heap = heap_;
  if (!sanitizer::watches_blocks()) thread_state.bins = heap_;
  os::call_at_thread_exit(release_heap, heap_);  // Last, as it may allocate.
}

void tick() {
  ThreadState& state = thread_state;
  Heap* const heap = state.heap;
  const bool own = heap != nullptr && heap->sweep_timer().running();
  if (!own && !global_sweep_timer.running()) {
    state.frees_to_tick = kFreesPerIdleTick;
    return;
  }
  const uint64_t now = os::now_ms();
  state.frees_to_tick = frees_to_next_tick(state, now - state.last_tick_ms);
  state.last_tick_ms = now;
  if (own) {
    if (const auto reach = heap->sweep_timer().expire(now)) heap->sweep(*reach);
  }
  if (const auto reach = global_sweep_timer.expire(now)) sweep_globally(*reach);
}

size_t trim_all() noexcept {
  Heap* const heap = thread_state.heap;
  const size_t purged = heap != nullptr ? heap->sweep(Reach::kAll) : 0;
  return purged + sweep_globally(Reach::kAll);
}

const char* broken_heap_invariant() {
  const Heap* const heap = thread_state.heap;
  return heap != nullptr ? heap->broken_invariant() : nullptr;
}

}  // namespace fbf::internal

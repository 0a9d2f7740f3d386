#include "lib/heap/thread.h"

#include <algorithm>
#include <utility>

#include "lib/heap/background.h"
#include "lib/heap/sweep.h"
#include "lib/os/clock.h"
#include "lib/os/sanitizer.h"
#include "lib/os/thread_exit.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

// POSIX promises four rounds of destructors. The sanitizers end a thread in the
// last, so the hook stays out of that one.
constexpr uint8_t kExitRounds = 3;

// A tick costs as much as a few frees. This also bounds how many calls a thread
// that was busy makes before it notices that it no longer is.
constexpr int32_t kMostFreesPerTick = 128;

// A thread with this long between two ticks counts as one that seldom calls.
constexpr uint64_t kLongMs = 8;

void on_thread_exit(void*) {
  const sanitizer::Unobserved unobserved;
  close_fast_paths();
  if (Heap* const heap = std::exchange(this_thread.heap, nullptr)) {
    this_thread.heap_freed_into = heap;
    heap->release();
  }
  if (this_thread.exit_rounds == 0) note_thread_exit();
  // Coming back in each round tells the thread when there will be no more.
  if (++this_thread.exit_rounds < kExitRounds) watch_for_exit();
}

// Aims at a few ticks in each step of the clock, so a thread that does little
// looks on every call.
int32_t next_tick_interval(int32_t last, uint64_t elapsed_ms) {
  if (elapsed_ms >= kLongMs) return 0;
  return elapsed_ms != 0 ? last / 2 : std::min(2 * last + 1, kMostFreesPerTick);
}

}  // namespace

inline namespace layout3 {
__thread ThreadState thread_state FBF_STATIC_TLS;
}  // namespace layout3

__thread ThisThread this_thread FBF_STATIC_TLS;

void ThreadHeap::start() {
  heap_ = Heap::acquire(this_thread.heap_freed_into);
  if (heap_ == nullptr) return;
  borrowed_ = this_thread.exit_rounds >= kExitRounds;
  if (borrowed_) return;
  this_thread.heap = heap_;
  watch_for_exit();  // Last, as it may allocate.
}

void watch_for_exit() { os::call_at_thread_exit(on_thread_exit, &this_thread); }

void tick() noexcept {
  ThisThread& thread = this_thread;
  if (thread.heap != nullptr)
    thread.heap->note_tick(static_cast<uint32_t>(thread.tick_interval -
                                                 thread_state.frees_to_tick));
  const uint64_t now = os::now_ms();
  const uint64_t elapsed = now - std::exchange(thread.last_tick_ms, now);
  thread.tick_interval = next_tick_interval(thread.tick_interval, elapsed);
  thread_state.frees_to_tick = thread.tick_interval;
  // One step for each of the clock's leaves a busy thread most of its time.
  if (elapsed != 0) {
    sweep_if_due(now, thread.heap, elapsed < kLongMs ? kStepUs : kLongStepUs);
  }
}

void open_fast_paths(const void* block, const Continuations& continuations) {
  ThreadState& state = thread_state;
  state.continuations = &continuations;
  if (Heap* const heap = this_thread.heap) {
    state.bins = heap->bins();
    state.size_limit = kMaxSlotSize + 1;
  }
  if (reinterpret_cast<uintptr_t>(block) - state.regions_start <
          state.regions_bytes ||
      !is_in_a_region(block)) {
    return;
  }
  const char* start = Region::of(block).start();
  const char* end = start + kRegionBytes;
  while (is_in_a_region(start - kRegionBytes)) start -= kRegionBytes;
  while (is_in_a_region(end)) end += kRegionBytes;
  state.regions_start = reinterpret_cast<uintptr_t>(start);
  state.regions_bytes = static_cast<size_t>(end - start);
}

}  // namespace fbf::internal

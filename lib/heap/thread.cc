#include "lib/heap/thread.h"

#include <utility>

#include "lib/os/fence.h"
#include "lib/os/sanitizer.h"
#include "lib/os/thread_exit.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

// POSIX promises four rounds of destructors. The sanitizers end a thread in the
// last, so the hook stays out of that one.
constexpr uint8_t kExitRounds = 3;

void on_thread_exit(void*) {
  const sanitizer::Unobserved unobserved;
  close_fast_paths();
  if (this_thread.arena != 0) return_to_arena({}, /*ends_a_scope=*/true);
  if (Heap* const heap = std::exchange(this_thread.heap, nullptr)) {
    prefer_heap(*heap);
    heap->release();
  }
  os::leave_fences();
  const auto listener = exit_listener.load(kRelaxed);
  if (this_thread.exit_rounds == 0 && listener != nullptr) listener();
  // Coming back in each round tells the thread when there will be no more.
  ++this_thread.exit_rounds;
  watch_for_exit();
}

}  // namespace

inline namespace layout5 {
// current_thread_state() names it in assembly, which an optimiser does not see.
__attribute__((used)) __thread ThreadState thread_state FBF_STATIC_TLS;
}  // namespace layout5

__thread ThisThread this_thread FBF_STATIC_TLS;
Atomic<void (*)()> exit_listener;

void ThreadHeap::start() {
  os::join_fences();
  if (ArenaState* const arena = arena_in_force()) {
    heap_ = borrow_heap(*arena, kForACall);
    borrowed_ = heap_ != nullptr;
    return;
  }
  heap_ = Heap::acquire(unpack<Heap>(this_thread.heap_freed_into));
  if (heap_ == nullptr) return;
  borrowed_ = this_thread.exit_rounds >= kExitRounds;
  if (borrowed_) return;
  this_thread.heap = heap_;
  watch_for_exit();  // Last, as it may allocate.
}

void InArena::enter(ArenaState* arena) {
  close_fast_paths();
  outer_ = enter_arena(arena, kForACall);
}

void InArena::leave() {
  close_fast_paths();
  return_to_arena(outer_, /*ends_a_scope=*/false);
}

void watch_for_exit() {
  if (this_thread.exit_rounds < kExitRounds)
    os::call_at_thread_exit(on_thread_exit, &this_thread);
}

void open_fast_paths(const void* block, const Continuations& continuations) {
  ThreadState& state = thread_state;
  state.continuations = &continuations;
  if (const Heap* const heap = this_thread.heap) open_bins(*heap);
  if (is_in_open_regions(state, block) || !is_in_a_region(block)) return;
  const char* start = Region::of(block).start();
  const char* end = start + kRegionBytes;
  while (is_in_a_region(start - kRegionBytes)) start -= kRegionBytes;
  while (is_in_a_region(end)) end += kRegionBytes;
  state.regions_start = reinterpret_cast<uintptr_t>(start);
  state.regions_bytes = static_cast<size_t>(end - start);
}

}  // namespace fbf::internal

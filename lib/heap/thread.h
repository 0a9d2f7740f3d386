// Ties a heap to the calling thread.

#ifndef FBF_LIB_HEAP_THREAD_H_
#define FBF_LIB_HEAP_THREAD_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/thread_state.h"
#include "lib/heap/heap.h"
#include "lib/heap/loans.h"
#include "lib/os/fence.h"
#include "lib/space/region.h"

namespace fbf::internal {

// What the fast paths do not need of a thread. Small, since static TLS is
// scarce.
struct ThisThread {
  // Of the arena in force. Null until the first allocation and after exit, and
  // if there was no memory for one.
  Heap* heap;
  uint32_t arena;         // Packed, as are the next two.
  uint32_t default_heap;  // While another arena is in force.
  // The heap that the last slow free went to. If that is idle, the thread has
  // inherited its work, and should have its trees.
  uint32_t heap_freed_into;
  uint16_t last_tick_ms;  // It wraps, which at worst misjudges one tick.
  uint8_t tick_interval;
  uint8_t exit_rounds;  // How often the exit hook has run.
};

extern __thread ThisThread this_thread FBF_STATIC_TLS;

inline void prefer_heap(const Heap& heap) {
  this_thread.heap_freed_into = pack(&heap);
}

inline ArenaState* arena_in_force() {
  return unpack<ArenaState>(this_thread.arena);
}

// What was in force before, with its heap still borrowed.
struct OuterArena {
  ArenaState* arena;
  Heap* heap;
};

// Both leave the inline paths to the caller, which has to close them or point
// them at the new heap. `purpose` is as in loans.h.
inline OuterArena enter_arena(ArenaState* arena, uint32_t purpose) {
  ThisThread& thread = this_thread;
  const OuterArena outer = {arena_in_force(), thread.heap};
  if (outer.arena == nullptr) thread.default_heap = pack(outer.heap);
  thread.arena = pack(arena);
  thread.heap = arena != nullptr ? borrow_heap(*arena, purpose)
                                 : unpack<Heap>(thread.default_heap);
  if (FBF_UNLIKELY(thread.heap == nullptr) && arena != nullptr &&
      purpose != kForACall)
    arena->scopes_without_a_heap.fetch_add(1, kRelaxed);
  os::join_fences();
  return outer;
}

inline void return_to_arena(OuterArena outer, bool ends_a_scope) {
  ThisThread& thread = this_thread;
  if (thread.arena == 0) {
    thread.default_heap = pack(thread.heap);
  } else if (FBF_LIKELY(thread.heap != nullptr)) {
    give_back(*thread.heap);
  } else if (ends_a_scope) {
    arena_in_force()->scopes_without_a_heap.fetch_sub(1, kRelaxed);
  }
  thread.arena = pack(outer.arena);
  thread.heap =
      outer.arena != nullptr ? outer.heap : unpack<Heap>(thread.default_heap);
}

// The calling thread's heap for the length of one call.
//
// A thread gets its heap when it first allocates, and again if a later
// destructor does. When no exit hook will follow to release it, the thread
// borrows one for each call.
class ThreadHeap {
 public:
  ThreadHeap() {
    if (FBF_UNLIKELY(heap_ == nullptr)) start();
  }
  ThreadHeap(const ThreadHeap&) = delete;
  ThreadHeap& operator=(const ThreadHeap&) = delete;
  ~ThreadHeap() {
    if (FBF_UNLIKELY(borrowed_))
      heap_->arena() != nullptr ? give_back(*heap_) : heap_->release();
  }

  // False when there was no memory for a heap.
  explicit operator bool() const { return heap_ != nullptr; }
  Heap& operator*() const { return *heap_; }
  Heap* operator->() const { return heap_; }

 private:
  void start();

  Heap* heap_ = this_thread.heap;
  bool borrowed_ = false;
};

// Has the exit hook run for this thread, whether or not it has a heap.
void watch_for_exit();

// If set, each thread calls it as it begins to exit. Written by whoever starts
// the background purge. Relaxed: it guards no data.
extern Atomic<void (*)()> exit_listener;

// Lets the inline calls use the bins of this thread's heap.
FBF_ALWAYS_INLINE void open_bins(const Heap& heap) {
  thread_state.bins = heap.bins();
  // A pop would make the pages of the bins resident.
  thread_state.size_limit = heap.has_sizes() ? kMaxSlotSize + 1 : 0;
}

// Lets the inline calls serve this thread, and free the slots around `block`.
void open_fast_paths(const void* block, const Continuations& continuations);

// Sends every call of this thread to the slow path.
inline void close_fast_paths() {
  thread_state.size_limit = 0;
  thread_state.regions_bytes = 0;
  thread_state.bins = nullptr;
}

// Puts an arena in force for the length of a call, unless it is already.
class InArena {
 public:
  explicit InArena(ArenaState* arena) : switches_(arena != arena_in_force()) {
    if (FBF_UNLIKELY(switches_)) enter(arena);
  }
  InArena(const InArena&) = delete;
  InArena& operator=(const InArena&) = delete;
  ~InArena() {
    if (FBF_UNLIKELY(switches_)) leave();
  }

 private:
  void enter(ArenaState* arena);
  void leave();

  const bool switches_;
  OuterArena outer_ = {};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_THREAD_H_

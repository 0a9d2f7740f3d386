// Ties a heap to the calling thread.

#ifndef FBF_LIB_HEAP_THREAD_H_
#define FBF_LIB_HEAP_THREAD_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/thread_state.h"
#include "lib/heap/heap.h"
#include "lib/space/region.h"

namespace fbf::internal {

// What the fast paths do not need of a thread. Small, since static TLS is
// scarce.
struct ThisThread {
  Heap* heap;  // Null until the first allocation and after exit.
  // The heap that the last slow free went to. If that is idle, the thread has
  // inherited its work, and should have its trees.
  uint32_t heap_freed_into;  // The number of its granule, or 0.
  uint16_t last_tick_ms;     // It wraps, which at worst misjudges one tick.
  uint8_t tick_interval;
  uint8_t exit_rounds;  // How often the exit hook has run.
};

extern __thread ThisThread this_thread FBF_STATIC_TLS;

inline void prefer_heap(const Heap& heap) {
  this_thread.heap_freed_into = static_cast<uint32_t>(granule_number(&heap));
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
    if (FBF_UNLIKELY(borrowed_)) heap_->release();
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

// Lets the inline calls serve this thread, and free the slots around `block`.
void open_fast_paths(const void* block, const Continuations& continuations);

// Sends every call of this thread to the slow path.
inline void close_fast_paths() {
  thread_state.size_limit = 0;
  thread_state.regions_bytes = 0;
  thread_state.bins = nullptr;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_THREAD_H_

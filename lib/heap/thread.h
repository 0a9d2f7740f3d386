// Ties a heap to the calling thread, and keeps time for the sweeps.

#ifndef FBF_LIB_HEAP_THREAD_H_
#define FBF_LIB_HEAP_THREAD_H_

#include <cstddef>

#include "fbf/internal/thread_state.h"
#include "lib/heap/heap.h"

namespace fbf::internal {

// The calling thread's heap for the length of one call.
//
// A thread gets its heap when it first allocates. After its exit hook has run
// nothing would release another, so from then on it borrows one for each call.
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
  Heap* operator->() const { return heap_; }

 private:
  void start();

  Heap* heap_ = thread_state.heap;
  bool borrowed_ = false;
};

// While pages are waiting to go back, a thread looks at the clock once in this
// many frees, unless it is busy and gives back nothing more.
constexpr int16_t kFreesPerTick = 64;

// Runs the sweeps that are due.
void tick();

// For a slow path that has left pages waiting.
inline void tick_soon() {
  thread_state.tick_interval = kFreesPerTick;
  if (thread_state.frees_to_tick > kFreesPerTick) {
    thread_state.frees_to_tick = kFreesPerTick;
  }
}

// Gives back all the free pages that this thread can reach. Returns the bytes.
size_t trim_all() noexcept;

// Checks the calling thread's heap. Returns what is wrong, or null.
const char* broken_heap_invariant();

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_THREAD_H_

// A few heaps that belong to no thread. Each serves one call at a time, of any
// thread that seldom allocates and has no trees of the size. The blocks then
// come back as remote frees.

#ifndef FBF_LIB_HEAP_COMMONS_H_
#define FBF_LIB_HEAP_COMMONS_H_

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "lib/heap/heap.h"

namespace fbf::internal {

// One of them, for the length of a call.
class CommonHeap {
 public:
  // For a class that `own` has no trees of. Counts as a use.
  CommonHeap(Heap& own, size_t size_class);
  CommonHeap(const CommonHeap&) = delete;
  CommonHeap& operator=(const CommonHeap&) = delete;
  ~CommonHeap();

  // False if the thread is busy, or all are in use: nobody waits for one.
  explicit operator bool() const { return heap_ != nullptr; }
  Heap& operator*() const { return *heap_; }

 private:
  Heap& own_;
  Atomic<Heap*>* place_ = nullptr;
  Heap* heap_ = nullptr;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_COMMONS_H_

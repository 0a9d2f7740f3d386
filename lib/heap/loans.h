// An arena's heaps belong to no thread. A thread borrows one for a scope or for
// a single call, so an arena has about as many as threads have used it at once,
// and a thread that has left holds nothing of it.
//
// ArenaState::newest_heap leads to them all. The release that adds one pairs
// with the acquires that read it, and shows the heap and those before it. The
// two fields that say where to look first do the same.

#ifndef FBF_LIB_HEAP_LOANS_H_
#define FBF_LIB_HEAP_LOANS_H_

#include <cstddef>
#include <cstdint>

#include "lib/heap/heap.h"
#include "lib/space/arena_state.h"

namespace fbf::internal {

// What Loan::purpose holds. Each fork() adds one to that for a scope, which
// tells the child whose scopes ended with their threads.
constexpr uint32_t kForACall = 1;
extern Atomic<uint32_t> scope_purpose;

inline bool try_borrow(Heap& heap, uint32_t purpose) {
  uint32_t idle = 0;
  return heap.loan().purpose.compare_exchange_strong(idle, purpose, kAcquire,
                                                     kRelaxed);
}

inline void give_back(Heap& heap) { heap.loan().purpose.store(0, kRelease); }

// An idle heap or a new one, or null if there is no memory.
Heap* borrow_any_heap(ArenaState& arena, uint32_t purpose);

// The same, but first it tries the one that this thread probably had last.
inline Heap* borrow_heap(ArenaState& arena, uint32_t purpose) {
  constexpr size_t kPlaceBits =
      highest_bit(sizeof arena.last_lent / sizeof *arena.last_lent);
  const Word thread =
      reinterpret_cast<uintptr_t>(&thread_state) * 0x9e3779b97f4a7c15;
  Atomic<Heap*>& last = arena.last_lent[thread >> (kWordBits - kPlaceBits)];
  Heap* heap = last.load(kAcquire);
  if (FBF_LIKELY(heap != nullptr && try_borrow(*heap, purpose))) return heap;
  heap = borrow_any_heap(arena, purpose);
  last.store(heap, kRelease);
  return heap;
}

template <class Visit>
void for_each_heap_of(ArenaState& arena, Visit visit) {
  for (Heap* heap = arena.newest_heap.load(kAcquire); heap != nullptr;
       heap = heap->loan().older)
    visit(*heap);
}

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_LOANS_H_

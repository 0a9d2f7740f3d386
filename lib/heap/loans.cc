#include "lib/heap/loans.h"

namespace fbf::internal {
namespace {

constexpr size_t kMostTries = 32;

}  // namespace

// Written by the child of a fork(), which has one thread.
Atomic<uint32_t> scope_purpose{kForACall + 1};

// The search goes round from where the last one ended, so threads that take
// turns get the same heap, and many busy ones do not hide the rest.
Heap* borrow_any_heap(ArenaState& arena, uint32_t purpose) {
  Heap* const start = arena.next_to_try.load(kAcquire);
  Heap* heap = start;
  for (size_t tries = 0; tries < kMostTries; ++tries) {
    if (heap == nullptr) heap = arena.newest_heap.load(kAcquire);
    if (heap == nullptr || (heap == start && tries != 0)) break;
    if (heap->loan().purpose.load(kRelaxed) == 0 &&
        try_borrow(*heap, purpose)) {
      if (heap != start) arena.next_to_try.store(heap, kRelease);
      return heap;
    }
    heap = heap->loan().older;
  }
  arena.next_to_try.store(heap, kRelease);

  Heap* const made = Heap::make(&arena);
  if (made == nullptr) return nullptr;
  made->loan().purpose.store(purpose, kRelaxed);
  Heap* newest = arena.newest_heap.load(kRelaxed);
  do {
    made->loan().older = newest;
  } while (!arena.newest_heap.compare_exchange_weak(newest, made, kRelease,
                                                    kRelaxed));
  if (newest == nullptr) arena.next_to_try.store(made, kRelease);
  return made;
}

}  // namespace fbf::internal

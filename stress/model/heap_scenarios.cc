// Races over the life of a heap.

#include "fbf/fbf.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

SCENARIO(ExitRacesRemoteFreeAndSweep) {
  Holder b;
  prepare(0, [&] { b.alloc(kQuarter, 3); });
  race({1, 1}, {exit_thread, [&] { b.free(); }, sweep},
       [&] { audit_heap({&b}); });
}

// Having freed into the heap, the new thread asks for that one.
SCENARIO(HeapIsInheritedAsItsThreadExits) {
  Holder a, b;
  prepare(0, [&] { b.alloc(kQuarter, 2); });
  prepare(1, [&] { b.free(); });
  race({1, 1}, {exit_thread, [&] { a.alloc(kQuarter); }},
       [&] { audit_heap({&a, &b}); });
}

// One asks for the heap, and the other finds it among the idle ones.
SCENARIO(TwoThreadsWantOneHeap) {
  Holder a, b, c;
  prepare(2, [&] {
    c.alloc(kQuarter, 2);
    exit_thread();
  });
  prepare(0, [&] { c.free(); });
  race({1, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kQuarter); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(HeapIsReusedUnderASweep) {
  Holder a, b;
  prepare(2, [&] {
    b.alloc(kSmall);
    exit_thread();
  });
  race({1, 2}, {[&] { a.alloc(kSmall); }, sweep},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(NewHeapRacesTrim) {
  Holder a;
  prepare(2, [&] { a.alloc(kHalf); });
  race({1, 1}, {[&] { a.alloc(kHalf); }, [] { trim(); }},
       [&] { audit_heap({&a}); });
}

// The thread that would grow hears of the new owner's heap only from the tree.
SCENARIO(NewHeapAdoptsUnderASearchForEmptyTrees) {
  Holder a, b, c;
  prepare(2, [&] {
    c.alloc(kQuarter, 2);
    exit_thread();
  });
  start(1);
  race({1, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kRun); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// Enough for sizes to be rare, and for the common heaps to serve.
void make_many_heaps() {
  prepare(2, [] {
    internal::Heap* heaps[internal::Rarity::kMostFewHeaps + 1];
    for (auto& heap : heaps) heap = internal::Heap::acquire(nullptr);
    for (auto* heap : heaps) heap->release();
  });
}

// Either may find the first in use, and make a second.
SCENARIO(TwoThreadsWantACommonHeap) {
  make_many_heaps();
  Holder a, b;
  prepare(0, [&] { a.alloc(kSmall); });
  start(1);
  race({1, 1}, {[&] { a.alloc(kSmall); }, [&] { b.alloc(kSmall); }},
       [&] { audit_heap({&a, &b}); });
}

// The bin was filled by a third thread.
SCENARIO(CommonHeapIsUsedWhileATrimEmptiesIt) {
  make_many_heaps();
  Holder a, b;
  prepare(2, [&] { b.alloc(kSmall); });
  start(0);
  race({1, 1}, {[&] { a.alloc(kSmall); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

// Neither thread has a bin for the size. A hint gives each its own trees.
SCENARIO(TreeOfARareSizeGoesBackAndForth) {
  make_many_heaps();
  Holder a, b;
  const auto hint_at_nothing = [](internal::Heap* heap) {
    heap->alloc_near(internal::even_class(kHalf), nullptr);
  };
  for (const int thread : {0, 1}) {
    internal::Heap* const heap = start(thread);
    prepare(thread, [&] { hint_at_nothing(heap); });
  }
  prepare(0, [&] { a.alloc(kHalf); });
  const auto replace = [](Holder& holder) {
    holder.free_all();
    holder.alloc(kHalf);
  };
  race({1, 1},
       {[&] { replace(a); },
        [&] {
          replace(b);
          replace(b);
        }},
       [&] { audit_heap({&a, &b}); });
}

}  // namespace
}  // namespace fbf::model

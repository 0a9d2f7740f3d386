// Races over spills, which may hide a slot until a sweep finds it.

#include "fbf/fbf.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Thread 0 fills a tree and has its bin closed. Nothing is listed.
internal::Heap* fill_tree(Holder& holder, size_t size) {
  auto* const heap = prepare(0, [&] { holder.alloc(size, kWhole / size); });
  settle();
  return heap;
}

// The second sweep is the last, unless the spill tells it otherwise.
SCENARIO(SpillRacesTwoSweeps) {
  Holder a;
  fill_tree(a, kQuarter);
  prepare(0, [&] { a.free(); });
  const auto sweep_twice = [] {
    sweep();
    sweep();
  };
  race({2, 2}, {[&] { a.free(); }, sweep_twice}, [&] { audit_heap({&a}); });
}

// The tree is listed but not announced, so the spill may leave it at that.
SCENARIO(AnnouncementRacesTwoSweeps) {
  Holder a, b;
  prepare(0, [&] {
    b.alloc(kQuarter);
    a.alloc(kQuarter, 3);
  });
  settle();
  b.free();
  const auto sweep_twice = [] {
    sweep();
    sweep();
  };
  race({2, 2}, {[&] { a.free(); }, sweep_twice}, [&] { audit_heap({&a}); });
}

SCENARIO(SpillRacesPurge) {
  Holder a;
  fill_tree(a, kQuarter);
  race({2, 2}, {[&] { a.free(2); }, [] { trim(); }}, [&] { audit_heap({&a}); });
}

SCENARIO(SpillRacesAChangeOfOwner) {
  Holder a, b;
  start(1);
  fill_tree(a, kQuarter);
  prepare(0, [&] { a.free(); });
  race({2, 1}, {[&] { a.free(2); }, [&] { b.alloc(kQuarter); }},
       [&] { audit_heap({&a, &b}); });
}

// The owner drops the tree from its set just as the thief spills into it.
SCENARIO(SpillOfAThiefRacesTheLastRefill) {
  Holder a;
  auto* const heap = fill_tree(a, kQuarter);
  prepare(0, [&] {
    a.free();
    heap->flush(internal::even_class(kQuarter));
    a.free();
  });
  const auto steal_and_sweep = [&] {
    steal(heap, kQuarter);
    sweep();
    sweep();
  };
  race({1, 1}, {[&] { a.alloc(kQuarter); }, steal_and_sweep},
       [&] { audit_heap({&a}); });
}

// Each may overwrite the other's bit among the spilled leaves.
SCENARIO(OwnerAndThiefSpillIntoTwoLeaves) {
  Holder a, b, c;
  auto* const heap = prepare(0, [&] {
    a.alloc(kSmall);
    c.alloc(kSmall, 126);
    b.alloc(kSmall);
    a.free();
  });
  race({2, 1}, {[&] { b.free(); }, [&] { steal(heap, kSmall); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// The spill goes on to name a leaf that the next tree there does not have.
SCENARIO(LastSpillRacesRetirementAndRemaking) {
  Holder a, b, c;
  start(1);
  prepare(0, [&] {
    c.alloc(kSmall, 127);
    a.alloc(kSmall);
  });
  c.free_all();
  settle();
  const auto remake = [&] {
    trim();
    b.alloc(kHalf, 2);
  };
  race({2, 0}, {[&] { a.free(); }, remake}, [&] { audit_heap({&a, &b}); });
}

// The last store of a spill into a larger tree that lay here before. That leaf
// is now the first of the next tree.
SCENARIO(LateSpillNamesALeafOfAnotherTree) {
  Holder a, b;
  internal::Heap* const heap = prepare(0, [&] {
    a.alloc(kHalf, 2);
    b.alloc(kQuarter);
  });
  steal(heap, kHalf);
  prepare(0, [&] { a.free(); });
  auto& leaves = internal::Entry::of(a.oldest()).tree().spilled_leaves;
  race({1, 1},
       {[&] { a.alloc(kHalf, 2); },
        [&] { leaves.fetch_or(internal::bit(8), internal::kRelaxed); }},
       [&] { audit_heap({&a, &b}); });
}

}  // namespace
}  // namespace fbf::model

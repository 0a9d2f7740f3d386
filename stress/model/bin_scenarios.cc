// Races between the owner of a bin and the threads that empty it.

#include "fbf/fbf.h"
#include "lib/heap/bin_theft.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Thread 0 holds two slots of a tree of four, and has the others in its bin.
internal::Heap* fill_bin(Holder& holder) {
  return prepare(0, [&] {
    holder.alloc(kQuarter, 4);
    holder.free(2);
  });
}

SCENARIO(TheftRacesPops) {
  Holder a;
  auto* const heap = fill_bin(a);
  race({2, 2}, {[&] { a.alloc(kQuarter, 2); }, [&] { steal(heap, kQuarter); }},
       [&] { audit_heap({&a}); });
}

// The pushes may land after the fence, and a pop that fails may follow them.
SCENARIO(TheftRacesTwoPushesAndAPop) {
  Holder a;
  auto* const heap = fill_bin(a);
  const auto replace = [&] {
    a.free(2);
    a.alloc(kQuarter);
  };
  race({2, 2}, {replace, [&] { steal(heap, kQuarter); }},
       [&] { audit_heap({&a}); });
}

// The trim goes on to purge what it has taken.
SCENARIO(TheftRacesPushAndPop) {
  Holder a;
  fill_bin(a);
  const auto replace = [&] {
    a.free();
    a.alloc(kQuarter);
  };
  race({2, 1}, {replace, [] { trim(); }}, [&] { audit_heap({&a}); });
}

SCENARIO(TheftRacesFlush) {
  Holder a;
  auto* const heap = fill_bin(a);
  const auto flush_and_push = [&] {
    heap->flush(internal::even_class(kQuarter));
    a.free();
  };
  race({2, 2}, {flush_and_push, [&] { steal(heap, kQuarter); }},
       [&] { audit_heap({&a}); });
}

SCENARIO(TheftRacesRefill) {
  Holder a;
  auto* const heap = fill_bin(a);
  steal(heap, kQuarter);
  const auto steal_twice = [&] {
    steal(heap, kQuarter);
    steal(heap, kQuarter);
  };
  race({2, 1}, {[&] { a.alloc(kQuarter, 2); }, steal_twice},
       [&] { audit_heap({&a}); });
}

SCENARIO(TheftRacesTheFirstUseOfASize) {
  Holder a;
  auto* const heap = fill_bin(a);
  race({2, 1}, {[&] { a.alloc(kSmall); }, [&] { steal(heap, kSmall); }},
       [&] { audit_heap({&a}); });
}

// One fence has to serve the heap that was closed last too.
SCENARIO(TheftFromTwoHeapsRacesPopsInBoth) {
  Holder a, b;
  auto* const first = fill_bin(a);
  auto* const second = prepare(1, [&] {
    b.alloc(kHalf, 2);
    b.free();
  });
  const auto thief = [&] {
    internal::Theft theft;
    theft.add(*first);
    theft.add(*second);
  };
  race({2, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kHalf); }, thief},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(TwoThievesRaceAPush) {
  Holder a;
  auto* const heap = fill_bin(a);
  const auto thief = [&] { steal(heap, kQuarter); };
  race({2, 1}, {[&] { a.free(); }, thief, thief}, [&] { audit_heap({&a}); });
}

SCENARIO(TwoThievesRaceAPop) {
  Holder a;
  auto* const heap = fill_bin(a);
  const auto thief = [&] { steal(heap, kQuarter); };
  race({2, 0}, {[&] { a.alloc(kQuarter); }, thief, thief},
       [&] { audit_heap({&a}); });
}

// Only a slot in the bin keeps a tree from serving another size.
SCENARIO(TheftForGrowthRacesPop) {
  Holder a, b, c;
  start(1);
  prepare(0, [&] {
    c.alloc(kQuarter, 3);
    a.alloc(kQuarter, 2);
    a.free();
  });
  c.free_all();
  race({2, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kWhole); }},
       [&] { audit_heap({&a, &b}); });
}

// The sweep takes the thread for asleep just as it fills its bin again.
SCENARIO(SweepOfAQuietHeapRacesRefill) {
  Holder a;
  prepare(0, [&] { a.alloc(kSmall, 8); });
  race({1, 2},
       {[&] { a.alloc(kSmall); },
        [] {
          sweep();
          sweep();
        }},
       [&] { audit_heap({&a}); });
}

// This sweep waits for no quiet spell. The bin is open, or closed already.
SCENARIO(SweepAfterAPauseRacesRefill) {
  Holder a;
  auto* const heap = prepare(0, [&] { a.alloc(kSmall, 8); });
  const auto sweep_after_a_pause = [] {
    advance_clock(1000);
    sweep();
  };
  for (int round = 0; round < 2; ++round) {
    race({1, 2}, {[&] { a.alloc(kSmall); }, sweep_after_a_pause},
         [&] { audit_heap({&a}); });
    steal(heap, kSmall);
  }
}

// compact() pushes until it succeeds, wherever the thief has stopped.
SCENARIO(TheftRacesThePushOfAFreshSlot) {
  Holder a;
  internal::Heap* const heap = prepare(0, [&] { a.alloc(kHalf); });
  race({2, 1},
       {[&] { heap->push_fresh_slot(internal::even_class(kHalf)); },
        [&] { steal(heap, kHalf); }},
       [&] { audit_heap({&a}); });
}

}  // namespace
}  // namespace fbf::model

// Races over a tree: remote frees, adoption, purging and retirement.

#include "fbf/fbf.h"
#include "lib/trees/tree_space.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

SCENARIO(RemoteFreesRaceMerge) {
  Holder a, b;
  prepare(0, [&] { b.alloc(kHalf, 2); });
  race({2, 1}, {[&] { a.alloc(kHalf); }, [&] { b.free(2); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(TwoThreadsFreeIntoOneLeaf) {
  Holder a, b, c;
  prepare(0, [&] {
    b.alloc(kHalf);
    c.alloc(kHalf);
  });
  race({1, 1}, {[&] { a.alloc(kHalf); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(TwoThreadsFreeIntoTwoLeaves) {
  Holder a, b, c;
  prepare(0, [&] {
    b.alloc(kSmall);
    a.alloc(kSmall, 126);
    c.alloc(kSmall);
  });
  race({1, 1}, {[&] { a.alloc(kSmall); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(RemoteFreeRacesTwoSweeps) {
  Holder b;
  prepare(0, [&] { b.alloc(kQuarter, 4); });
  settle();
  prepare(1, [&] { b.free(); });
  const auto sweep_twice = [] {
    sweep();
    sweep();
  };
  race({2, 1}, {sweep_twice, [&] { b.free(); }}, [&] { audit_heap({&b}); });
}

// The free may be the first to hear of the adopter's heap and of its set.
SCENARIO(AdoptionRacesRemoteFree) {
  Holder a, b;
  prepare(2, [&] {
    b.alloc(kQuarter, 3);
    exit_thread();
  });
  start(2);  // Takes the idle heap.
  race({2, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.free(); }},
       [&] { audit_heap({&a, &b}); });
}

// The same on the inline path, which looks for the owner only at the end.
SCENARIO(AdoptionRacesAnInlineRemoteFree) {
  Holder a, b;
  start(0);
  prepare(1, [&] { b.alloc(kWhole); });
  prepare(2, [&] {
    b.alloc(kQuarter, 3);
    exit_thread();
  });
  prepare(1, [&] { b.free(); });
  race({2, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.free(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(TwoThreadsAdopt) {
  Holder a, b, c;
  start(0);
  start(1);
  prepare(2, [&] {
    c.alloc(kHalf);
    exit_thread();
  });
  race({1, 1}, {[&] { a.alloc(kHalf); }, [&] { b.alloc(kHalf); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// Thread 0 has two trees. The lower is on offer, with two slots worth taking.
void offer_a_tree(Holder& kept) {
  Holder freed;
  start(1);
  prepare(0, [&] {
    freed.alloc(kQuarter, 2);
    kept.alloc(kQuarter, 6);
  });
  freed.free_all();
}

SCENARIO(AdoptionFromARunningOwner) {
  Holder a, b;
  offer_a_tree(a);
  race({1, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kQuarter, 3); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(AdoptionRacesAHint) {
  Holder a, b;
  offer_a_tree(a);
  const void* const hint = a.oldest();
  race({1, 1},
       {[&] { a.alloc_near(kQuarter, hint); }, [&] { b.alloc(kQuarter); }},
       [&] { audit_heap({&a, &b}); });
}

// The tree is in use, so the other thread only looks. The owner may find it
// locked, and must not forget it.
SCENARIO(RefillRacesALookAtItsTree) {
  Holder a, b, c;
  start(1);
  prepare(0, [&] {
    c.alloc(kQuarter);
    a.alloc(kQuarter, 3);
  });
  c.free();
  race({1, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kQuarter); }}, [&] {
    require_room_is_known();
    audit_heap({&a, &b});
  });
}

SCENARIO(HintRacesRetirementAndRemaking) {
  Holder a, b;
  const void* hint = nullptr;
  start(1);
  prepare(0, [&] {
    hint = a.alloc(kHalf);
    a.free();
  });
  const auto take_hint = [&] {
    require(usable_size(a.alloc_near(kHalf, hint)) == kHalf,
            "a slot has the wrong size");
  };
  const auto remake = [&] {
    trim();
    b.alloc(kQuarter);
  };
  race({1, 0}, {take_hint, remake}, [&] { audit_heap({&a, &b}); });
}

// The hint points to where a tree once reached into the second chunk. Another
// thread is making that chunk's first tree there.
SCENARIO(HintRacesTheMakingOfATree) {
  constexpr size_t kDouble = 2 * kWhole;
  Holder a, b, c;
  const char* hint = nullptr;
  start(1);
  c.alloc(internal::kChunkBytes - kWhole);
  prepare(0, [&] { hint = static_cast<char*>(a.alloc(kDouble)) + kWhole; });
  a.free();
  trim();
  c.realloc(internal::kChunkBytes);
  race({1, 1},
       {[&] { a.alloc_near(kDouble, hint); }, [&] { b.alloc(kDouble); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// The tree has only slots that need new pages, so its owner takes it out of the
// set and comes back to it later.
SCENARIO(AdoptionRacesTheGrowthOfATree) {
  Holder a, b;
  start(1);
  prepare(0, [&] { a.alloc(kQuarter); });
  trim();
  race({2, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.alloc(kQuarter); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(PurgeRacesRefill) {
  Holder a, b;
  prepare(0, [&] {
    b.alloc(kQuarter, 2);
    a.alloc(kQuarter, 2);
  });
  b.free_all();
  race({2, 1}, {[&] { a.alloc(kQuarter); }, [] { trim(); }},
       [&] { audit_heap({&a}); });
}

// The pages are idle, so the sweep purges those that the refill has not taken.
SCENARIO(SweepOfIdlePagesRacesRefill) {
  Holder a, b;
  prepare(0, [&] {
    b.alloc(kQuarter, 2);
    a.alloc(kQuarter, 2);
  });
  b.free_all();
  sweep();
  race({2, 1}, {[&] { a.alloc(kQuarter); }, sweep}, [&] { audit_heap({&a}); });
}

SCENARIO(PurgeRacesRemoteFreeAndRefill) {
  Holder a, b;
  prepare(0, [&] { b.alloc(kHalf, 2); });
  prepare(1, [&] { b.free(); });
  race({1, 0}, {[&] { a.alloc(kHalf); }, [&] { b.free(); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

// The offer is stale by the time that the tree is locked.
SCENARIO(AdoptionRacesRetirementAndRemaking) {
  Holder a, b, c;
  start(0);
  start(1);
  prepare(2, [&] {
    c.alloc(kHalf);
    c.free();
    exit_thread();
  });
  const auto remake = [&] {
    b.alloc(kQuarter, 2);
    b.free();
    exit_thread();
  };
  race({1, 1}, {[&] { a.alloc(kHalf); }, remake},
       [&] { audit_heap({&a, &b}); });
}

// The run keeps the tree's descriptor away from the first page of the tree
// space, so a trim wipes it while the free is still announcing it.
SCENARIO(LateRemoteFreeRacesDescriptorPurge) {
  Holder a, b;
  prepare(0, [&] {
    a.alloc(18 * kWhole);
    b.alloc(kWhole);
  });
  const auto remake = [&] {
    trim();
    a.alloc(kHalf);
  };
  race({2, 0}, {remake, [&] { b.free(); }}, [&] { audit_heap({&a, &b}); });
}

// One thread's tree may get the units of a tree that the other has retired, or
// that it is purging.
SCENARIO(UnitsAreTakenUnderAPurge) {
  Holder a, b;
  prepare(0, [&] {
    b.alloc(kHalf);
    b.free();
  });
  race({1, 1}, {[&] { a.alloc(kQuarter); }, [] { trim(); }},
       [&] { audit_heap({&a}); });
}

// The two have granules of their own, so only the units pass between them.
SCENARIO(UnitsComeAndGoUnderAPurge) {
  char* const run = internal::claim_run_or_add_region(9);
  internal::prepare_tree_space(run);
  internal::Tree& tree = internal::tree_at(run);
  tree.base = run;
  tree.slots = 1;
  const auto borrow = [&] {
    take_units(tree);
    tree.leaves()[0] = 1;
    release_units(tree);
  };
  borrow();
  race({3, 2}, {borrow, [&] { internal::purge_tree_space(run + kWhole, 8); }},
       [] {});
}

// Both may map the tree space, and the granules after their own.
SCENARIO(FirstTreesOfAChunk) {
  Holder a, b;
  start(0);
  start(1);
  a.alloc(4 * kWhole);
  race({1, 1}, {[&] { a.alloc(kHalf); }, [&] { b.alloc(kQuarter); }},
       [&] { audit_heap({&a, &b}); });
}

// The other thread finds the tree, and its space, by looking at the map.
SCENARIO(FirstTreeRacesTrimAndStatistics) {
  Holder a, b;
  start(0);
  a.alloc(kRun);
  b.alloc(kRun);
  b.free();
  const auto look = [] {
    require(stats().live_blocks <= 2, "a free slot looks live");
    trim();
  };
  race({1, 1}, {[&] { a.alloc(kHalf); }, look}, [&] { audit_heap({&a}); });
}

}  // namespace
}  // namespace fbf::model

// Races over the thread heaps, through the public API.

#include <sys/mman.h>

#include "fbf/fbf.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/space/region.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"

namespace fbf::model {
namespace {

// A thread's first tree of a size has one granule, so these make trees of one
// slot, of two, and of two leaves.
constexpr size_t kWhole = internal::kGranule;
constexpr size_t kHalf = kWhole / 2;
constexpr size_t kSmall = kWhole / 128;

constexpr size_t kRun = 8 * internal::kGranule;
constexpr size_t kMapped = internal::kMaxRunBytes + internal::kGranule;

// Gives a thread a heap, and nothing in it.
void start(int thread) {
  on_thread(thread, [] {
    free(alloc(kWhole));
    trim();
  });
}

SCENARIO(RemoteFreesRaceMerge) {
  Holder a, b;
  on_thread(0, [&] { b.alloc(kHalf, 2); });
  race({3, 2}, {[&] { a.alloc(kHalf, 2); }, [&] { b.free(2); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(TwoThreadsFreeIntoOneLeaf) {
  Holder a, b, c;
  on_thread(0, [&] {
    b.alloc(kHalf);
    c.alloc(kHalf);
  });
  race({2, 2}, {[&] { a.alloc(kHalf); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(TwoThreadsFreeIntoTwoLeaves) {
  Holder a, b, c;
  on_thread(0, [&] {
    b.alloc(kSmall);
    a.alloc(kSmall, 126);
    c.alloc(kSmall);
  });
  race({2, 2}, {[&] { a.alloc(kSmall); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(TwoTreesRaceIntoOneInbox) {
  Holder a, b, c;
  on_thread(0, [&] {
    b.alloc(kWhole);
    c.alloc(kWhole);
  });
  race({2, 2}, {[&] { a.alloc(kWhole); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(ExitRacesRemoteFrees) {
  Holder b;
  on_thread(0, [&] { b.alloc(kHalf, 2); });
  race({3, 2}, {exit_thread, [&] { b.free(2); }}, [&] { audit_heap({&b}); });
}

SCENARIO(ExitRacesRemoteFreeAndAdoption) {
  Holder a, b, c;
  start(2);
  on_thread(0, [&] {
    a.alloc(kHalf);
    b.alloc(kHalf);
  });
  race({3, 1}, {exit_thread, [&] { b.free(); }, [&] { c.alloc(kHalf); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// The free may reach the inbox when it already serves another thread.
SCENARIO(HeapIsReusedUnderARemoteFree) {
  Holder a, b, c;
  on_thread(0, [&] {
    a.alloc(kHalf);
    b.alloc(kHalf);
  });
  race({2, 2}, {exit_thread, [&] { b.free(); }, [&] { c.alloc(kHalf); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(TwoThreadsAdopt) {
  Holder a, b, c;
  start(0);
  start(1);
  on_thread(2, [&] {
    c.alloc(kHalf);
    exit_thread();
  });
  race({3, 2}, {[&] { a.alloc(kHalf); }, [&] { b.alloc(kHalf); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(TwoThreadsAdoptByFreeing) {
  Holder a, b;
  start(0);
  start(1);
  on_thread(2, [&] {
    a.alloc(kHalf);
    b.alloc(kHalf);
    exit_thread();
  });
  const auto replace = [](Holder& holder) {
    holder.free();
    holder.alloc(kHalf);
  };
  race({3, 2}, {[&] { replace(a); }, [&] { replace(b); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(LastFreesIntoAnOrphanRaceAdoption) {
  Holder a, b, c;
  start(0);
  on_thread(kBystander, [&] {
    b.alloc(kHalf);
    c.alloc(kHalf);
    exit_thread();
  });
  race({2, 2}, {[&] { a.alloc(kHalf); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// Leaves no granule of a block's region that a new heap would accept.
void wear_out_region(const void* block) {
  using internal::AddressMap;
  using internal::Entry;
  for (size_t index = internal::kHeaderGranules;
       index < internal::kGranulesPerRegion; ++index) {
    char* const granule = internal::Region::of(block).start() + index * kWhole;
    if (AddressMap::find(granule).kind() != Entry::kForeign) continue;
    AddressMap::fill(granule, kWhole, Entry(Entry::kFreed));
  }
}

// The free may be the first to hear of the adopter's heap and of its region.
SCENARIO(NewThreadAdoptsUnderARemoteFree) {
  Holder a, b;
  wear_out_region(b.alloc(kHalf));
  exit_thread();
  on_thread(2, [&] { a.alloc(kWhole); });  // Takes the idle heap.
  race({2, 1}, {[&] { a.alloc(kHalf); }, [&] { b.free(); }},
       [&] { audit_heap({&a, &b}); });
}

// The hint makes the owner merge unasked. So the notice can come when the tree
// has ended, or serves another size.
SCENARIO(TreeIsRecycledUnderALateNotice) {
  Holder a, b;
  const void* hint = nullptr;
  on_thread(0, [&] {
    a.alloc(kHalf);
    hint = b.alloc(kHalf);
  });
  const auto recycle = [&] {
    a.alloc_near(kHalf, hint);
    a.free_all();
    a.alloc(kWhole);
  };
  race({3, 1}, {recycle, [&] { b.free(); }}, [&] { audit_heap({&a, &b}); });
}

SCENARIO(TreeIsRecycledUnderASweep) {
  Holder a, b;
  on_thread(0, [&] { b.alloc(kWhole); });
  on_thread(1, [&] { b.free(); });
  race({3, 0}, {[&] { a.alloc(kHalf); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(TreeIsRecycledByAnotherThreadUnderASweep) {
  Holder a, b;
  start(2);
  on_thread(0, [&] { b.alloc(kWhole); });
  on_thread(1, [&] { b.free(); });
  race({2, 0}, {exit_thread, [] { trim(); }, [&] { a.alloc(kHalf); }},
       [&] { audit_heap({&a, &b}); });
}

// The owner wants the granule for another size as soon as the tree is empty.
SCENARIO(RecyclingRacesTheLastFrees) {
  Holder a, b, c;
  on_thread(0, [&] {
    b.alloc(kHalf);
    c.alloc(kHalf);
  });
  race({2, 1}, {[&] { a.alloc(kWhole); }, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

SCENARIO(PurgeOfRemoteSlotsRacesAllocation) {
  Holder a, b;
  on_thread(0, [&] {
    b.alloc(kHalf);
    a.alloc(kHalf);
  });
  on_thread(1, [&] { b.free(); });
  race({2, 2}, {[&] { a.alloc(kHalf); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(PurgeRacesRemoteFreeAndAllocation) {
  Holder a, b;
  on_thread(0, [&] { b.alloc(kHalf, 2); });
  on_thread(1, [&] { b.free(); });
  race({2, 1}, {[&] { a.alloc(kHalf); }, [&] { b.free(); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(PurgeRacesExitAndRemoteFree) {
  Holder b;
  on_thread(0, [&] { b.alloc(kHalf, 2); });
  on_thread(1, [&] { b.free(); });
  race({2, 1}, {exit_thread, [&] { b.free(); }, [] { trim(); }},
       [&] { audit_heap({&b}); });
}

SCENARIO(PurgeOfAnOrphanRacesAdoption) {
  Holder a, b;
  start(0);
  on_thread(2, [&] {
    b.alloc(kHalf, 2);
    b.free();
    exit_thread();
  });
  race({2, 1}, {[&] { a.alloc(kHalf); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

// A trim may wipe the descriptor while a free is still looking at its route.
SCENARIO(DescriptorIsPurgedUnderALateFree) {
  Holder a, b, c;
  on_thread(0, [&] {
    a.alloc(kRun);
    b.alloc(kHalf);
    c.alloc(kHalf);
    a.alloc(kRun);
    a.free(2);
  });
  const auto retire_and_reuse = [&] {
    exit_thread();
    trim();
    a.alloc(kWhole);
  };
  race({2, 0}, {retire_and_reuse, [&] { b.free(); }, [&] { c.free(); }},
       [&] { audit_heap({&a, &b, &c}); });
}

// The check for a double free reads the same two words as the statistics.
SCENARIO(FreedSlotStaysInSightDuringMerge) {
  Holder a, b;
  on_thread(0, [&] {
    a.alloc(kHalf);
    b.alloc(kHalf);
  });
  const auto free_and_look = [&] {
    b.free();
    require(stats().live_blocks == 1, "a freed slot looks live");
  };
  race({3, 2}, {[] { trim(); }, free_and_look}, [&] { audit_heap({&a, &b}); });
}

SCENARIO(PurgeOfFreeGranulesRacesAllocation) {
  Holder a, b;
  on_thread(0, [&] { b.alloc(kRun); });
  race({2, 0}, {[&] { a.alloc(kRun); }, [&] { b.free(); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(CachedMappingIsReusedOrUnmapped) {
  Holder a, b;
  on_thread(0, [&] { b.alloc(kMapped); });
  race({1, 0}, {[&] { a.alloc(kMapped); }, [&] { b.free(); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

// Both may map a region and a window of the address map, and create a key.
SCENARIO(FirstAllocationsOfAProcess) {
  Holder a, b;
  const void* const foreign = mmap(nullptr, kPage, 0, 0, -1, 0);
  const auto look_and_alloc = [&] {
    require(!owns(foreign), "the heap owns a foreign address");
    b.alloc(kWhole);
  };
  race({1, 1}, {[&] { a.alloc(kWhole); }, look_and_alloc},
       [&] { audit_heap({&a, &b}); });
}

// Each writes into a window of the address map that the other may have mapped.
SCENARIO(FirstMappingsOfAProcess) {
  Holder a, b;
  race({1, 1}, {[&] { a.alloc(kMapped); }, [&] { b.alloc(kMapped); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(FirstAllocationRacesTrim) {
  Holder a;
  race({1, 1}, {[&] { a.alloc(kWhole); }, [] { trim(); }},
       [&] { audit_heap({&a}); });
}

}  // namespace
}  // namespace fbf::model

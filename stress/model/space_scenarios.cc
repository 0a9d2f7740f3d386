// Races over regions, the mapping of their granules, and large blocks.

#include <sys/mman.h>

#include "fbf/fbf.h"
#include "lib/heap/supply.h"
#include "lib/heap/thread.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/mapping_table.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/region.h"
#include "stress/model/checker/address_space.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

void start_here() { const internal::ThreadHeap heap; }

// Both may map a header, at one place or at two, and create a key.
SCENARIO(FirstHeapsOfAProcess) {
  for (const int other : {1, 2}) {
    const auto act = [&](int thread) {
      if (thread == other) start_here();
    };
    race({2, 1}, {start_here, [&] { act(1); }, [&] { act(2); }}, [] {
      size_t places = 0;
      for (size_t at = 0; at < kArenaBytes; at += internal::kRegionBytes) {
        const auto* const place = reinterpret_cast<void*>(kArenaStart + at);
        places += internal::is_in_a_region(place) ? 1 : 0;
      }
      require(places == internal::region_count(), "a place has no region");
      audit_heap({});
    });
  }
}

// The other thread hears of the region only from the tables that list it.
SCENARIO(FirstRegionRacesALook) {
  const void* const place = reinterpret_cast<void*>(kArenaStart);
  const auto look = [&] {
    require(!owns(place), "the heap owns a header");
    require(stats().live_blocks == 0, "a heap looks live");
  };
  race({2, 2}, {start_here, look}, [&] {
    require(internal::is_in_a_region(place), "the region is elsewhere");
  });
}

// The longer run needs the last bounds that the listing of the region raises.
SCENARIO(FirstRunsOfAProcess) {
  char* runs[2] = {};
  const auto claim = [&](int thread, size_t count) {
    runs[thread] = internal::claim_run_or_add_region(count);
  };
  race({0, 1},
       {[&] { claim(0, 1); }, [&] { claim(1, internal::kMaxRunGranules); }},
       [&] {
         require(runs[0] != runs[1], "a granule has two owners");
         require(internal::region_count() == 1, "a region was added in vain");
       });
}

SCENARIO(PurgeOfFreeGranulesRacesAllocation) {
  Holder a, b;
  prepare(0, [&] {
    b.alloc(2 * kRun);
    b.free();
  });
  sweep();
  race({2, 0}, {[&] { a.alloc(kRun); }, sweep}, [&] { audit_heap({&a}); });
}

// A granule that was clean a moment ago is used and freed.
// The run is dirty when it is found, and unmapped by the time it is claimed.
SCENARIO(DirtyRunIsUnmappedBeforeItsClaim) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun);
    a.free();
  });
  const auto unmap = [] {
    trim();
    internal::unmap_clean_granules();
  };
  race({1, 0}, {[&] { a.alloc(kRun); }, unmap}, [&] { audit_heap({&a}); });
}

SCENARIO(UnmappingRacesAllocation) {
  Holder a;
  prepare(0, [&] {
    a.alloc(kRun);
    a.free();
    trim();
  });
  const auto borrow = [&] {
    a.alloc(kRun);
    a.free();
  };
  race({1, 1}, {borrow, [] { internal::unmap_clean_granules(); }},
       [&] { audit_heap({&a}); });
}

// Each maps more than it needs, and so perhaps what the other has mapped.
SCENARIO(NeighboursAreMappedAtOnce) {
  Holder a;
  a.alloc(4 * kWhole);
  char* runs[2] = {};
  const auto claim = [&](int thread) {
    runs[thread] = internal::claim_and_map({1});
    *runs[thread] = 1;
  };
  race({2, 1}, {[&] { claim(0); }, [&] { claim(1); }}, [&] {
    for (char* const run : runs) internal::release_run(run, 1, false);
    audit_heap({&a});
  });
}

// The free granules on both sides of a gap have pages, and the program maps the
// gap for itself.
SCENARIO(PurgeRacesAMappingInAGap) {
  Holder a, b;
  a.alloc(kRun);
  void* const gap = b.alloc(kRun);
  a.alloc(kRun);
  b.free();
  trim();
  internal::unmap_clean_granules();
  a.free_all();
  const auto map_gap = [&] {
    *static_cast<char*>(mmap(gap, kPage, 0, 0, -1, 0)) = 1;
  };
  race({2, 0}, {map_gap, [] { trim(); }}, [&] {
    require(*static_cast<char*>(gap) == 1, "a foreign page was purged");
    audit_heap({});
  });
}

// One thread meets a mapping of the program's, and blocks what that covers,
// while the other looks for room or sweeps.
SCENARIO(ObstacleRacesAllocationAndSweep) {
  Holder a, b;
  char* const end = static_cast<char*>(a.alloc(4 * kWhole)) + 4 * kWhole;
  require(mmap(end, 3 * kWhole, 0, 0, -1, 0) == end, "the place is taken");
  const auto audit = [&] {
    munmap(end, 3 * kWhole);
    audit_heap({&a, &b});
    require(internal::claim_granules(end, 3), "a granule is blocked for good");
  };
  race({1, 0}, {[&] { a.alloc(kRun); }, [&] { b.alloc(kRun); }}, audit);
  race({1, 1}, {[&] { a.alloc(kRun); }, [] { trim(); }}, audit);
}

// The search passes a hole that is out of step, while that gets longer.
SCENARIO(AlignedSearchRacesAFree) {
  Holder a, b;
  b.alloc(kRun);
  a.alloc(kRun, 2);
  b.alloc(kRun);
  a.free();
  const auto take_aligned = [] {
    fbf::free(alloc(kRun, std::align_val_t{2 * internal::kChunkBytes}));
  };
  race({1, 1}, {take_aligned, [&] { a.free(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(RunGrowsUnderAllocation) {
  Holder a, b;
  a.alloc(kRun);
  race({1, 1}, {[&] { a.realloc(2 * kRun); }, [&] { b.alloc(kRun); }},
       [&] { audit_heap({&a, &b}); });
}

// The granules that it leaves have to be mapped again.
SCENARIO(RunMovesOutUnderAllocation) {
  Holder a, b;
  a.alloc(internal::kLargeBytes);
  b.alloc(kRun);
  race({1, 0},
       {[&] { a.realloc(2 * internal::kLargeBytes); }, [&] { b.alloc(kRun); }},
       [&] { audit_heap({&a, &b}); });
}

// Both need the same leaf of the table, and may pass a spare one on.
SCENARIO(FirstMappingsOfAProcess) {
  Holder a, b;
  const void* const foreign = mmap(nullptr, kPage, 0, 0, -1, 0);
  const auto look_and_alloc = [&] {
    require(!owns(foreign), "the heap owns a foreign address");
    b.alloc(kMapped);
  };
  race({2, 1}, {[&] { a.alloc(kMapped); }, look_and_alloc},
       [&] { audit_heap({&a, &b}); });
}

// The spare leaf that one thread leaves becomes the other's first in a table.
SCENARIO(SpareLeafChangesHands) {
  Holder a, b;
  prepare(0, [&] { b.alloc(kMapped); });
  const auto record_afar = [] {
    char* const start = reinterpret_cast<char*>(kArenaStart / 2);
    const internal::MappedBlock block = {{start, internal::kLargeBytes}};
    internal::TableRoom().record(block);
    internal::update_mapped_block(block, {{start, 0}});
  };
  race({2, 1}, {[&] { a.alloc(kMapped); }, record_afar},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(CachedMappingIsReusedOrUnmapped) {
  Holder a, b;
  prepare(0, [&] { b.alloc(kMapped); });
  race({1, 1}, {[&] { a.alloc(kMapped); }, [&] { b.free(); }, [] { trim(); }},
       [&] { audit_heap({&a, &b}); });
}

// One joins two cached mappings, while the other's growth evicts them.
SCENARIO(JoiningOfCachedMappingsRacesEviction) {
  Holder a;
  prepare(2, [&] {
    a.alloc(2 * kMapped);
    a.realloc(kMapped);
    a.free();
  });
  race({1, 1},
       {[&] { a.alloc(kMapped + internal::kLargeBytes); },
        [] { internal::evict_cached_mappings(kMapped / 2); }},
       [&] { audit_heap({&a}); });
}

}  // namespace
}  // namespace fbf::model

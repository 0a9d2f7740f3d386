#include "lib/heap/process_check.h"

#include "lib/heap/heap.h"
#include "lib/large/mapped_blocks.h"
#include "lib/large/mapping_cache.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/pages/unmapped_chunks.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"
#include "lib/space/lanes.h"
#include "lib/space/region.h"
#include "lib/trees/route.h"
#include "lib/trees/slots.h"

namespace fbf::internal {
namespace {

// The sums over all regions.
struct Totals {
  size_t committed_bytes = 0;
  size_t spare_granules = 0;
  size_t unused_granules = 0;  // Claimed, but not on the address map.
};

const char* broken_orphan_invariant(Tree& tree, bool queued) {
  size_t free = 0;
  for (const Leaf& leaf : tree.leaves) {
    free += count_bits(leaf.free.load(kRelaxed));
  }
  if (free != tree.shown) return "an orphan miscounts its free slots";
  if ((free != 0 || !remote_slots(tree).empty()) && !queued &&
      !listed_orphans(tree.size_class).test(granule_number(tree.base))) {
    return "an orphan with room is not listed";
  }
  return nullptr;
}

const char* broken_tree_invariant(Tree& tree) {
  const Word route = Route(tree).peek();
  const bool queued = (route & Route::kQueued) != 0;
  const auto* const heap = static_cast<const Heap*>(tree.owner.load(kRelaxed));
  if (route == 0) return "a retired tree is on the address map";
  if ((route & Route::kLocked) != 0) return "a tree was left locked";
  if (((route & Route::kOrphan) != 0) != (heap == nullptr)) {
    return "a tree is neither owned nor an orphan, or both";
  }
  Word with_remote_slots = 0;
  for (size_t leaf = 0; leaf < kWordBits; ++leaf) {
    if (tree.leaves[leaf].remote.load(kRelaxed) != 0) {
      with_remote_slots |= bit(leaf);
    }
  }
  if ((with_remote_slots & ~tree.remote_summary.load(kRelaxed)) != 0) {
    return "a summary hides a remote slot";
  }
  if (heap == nullptr) return broken_orphan_invariant(tree, queued);
  if (with_remote_slots != 0 && !queued) {
    return "an owner was not told of a remote slot";
  }
  // Once for each heap, at the head of its list.
  return tree.previous == nullptr ? heap->broken_invariant() : nullptr;
}

// Checks the tree or run block at `start`, which has `count` granules.
const char* broken_occupant_invariant(char* start, size_t count) {
  const Entry entry = AddressMap::find(start);
  const Entry rest = entry.is_tree() ? entry : Entry(Entry::kInterior);
  if (count_free(start, count, Warmth::kCold) != 0) {
    return "a granule is both free and in use";
  }
  for (size_t index = 1; index < count; ++index) {
    if (AddressMap::find(start + index * kGranule).word() != rest.word()) {
      return "a granule has two uses";
    }
  }
  if (entry.is_tree()) {
    return entry.tree().base == start ? broken_tree_invariant(entry.tree())
                                      : "a tree does not start at its base";
  }
  return uncommitted_bytes(start, entry.bytes()) == 0
             ? nullptr
             : "a live run block is purged";
}

const char* broken_vacancy_invariant(char* granule, Totals& totals) {
  if (count_free(granule, 1, Warmth::kCold) == 0) {
    if (!is_unmapped(granule)) ++totals.unused_granules;
  } else if (count_free(granule, 1, Warmth::kWarm) == 0 &&
             uncommitted_bytes(granule, kGranule) != kGranule) {
    return "a cold granule has pages, which no sweep will find";
  }
  return nullptr;
}

const char* broken_region_invariant(Region& region, Totals& totals) {
  for (size_t index = kHeaderGranules; index < kGranulesPerRegion;) {
    char* const start = region.start() + index * kGranule;
    const Entry entry = AddressMap::find(start);
    size_t count = 1;
    const char* broken = nullptr;
    if (entry.is_tree() || entry.kind() == Entry::kRun) {
      count = entry.is_tree() ? entry.tree().granules
                              : divide_up(entry.bytes(), kGranule);
      broken = broken_occupant_invariant(start, count);
    } else if (entry.kind() == Entry::kHeap) {
      count = Heap::granules();
      totals.spare_granules += reinterpret_cast<Heap*>(start)->spare_granules();
    } else {
      broken = broken_vacancy_invariant(start, totals);
    }
    if (broken != nullptr) return broken;
    index += count;
  }
  if (!runs_are_listed(region, Warmth::kCold) ||
      !runs_are_listed(region, Warmth::kWarm)) {
    return "a free run is hidden from the search";
  }
  totals.committed_bytes +=
      kRegionBytes - uncommitted_bytes(region.start(), kRegionBytes);
  return nullptr;
}

}  // namespace

const char* broken_process_invariant() {
  Totals totals;
  const char* broken = nullptr;
  for_each_region([&](Region& region) {
    if (broken == nullptr) broken = broken_region_invariant(region, totals);
  });
  if (broken != nullptr) return broken;
  if (totals.unused_granules != totals.spare_granules) {
    return "a granule is neither free nor in use";
  }
  if (totals.committed_bytes + mapped_block_bytes.value() +
          cached_mapping_bytes() !=
      committed_bytes.value()) {
    return "the committed count disagrees with the pages";
  }
  return nullptr;
}

}  // namespace fbf::internal

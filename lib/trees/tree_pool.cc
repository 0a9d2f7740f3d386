#include "lib/trees/tree_pool.h"

#include <algorithm>

#include "lib/os/message.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/space/lanes.h"
#include "lib/space/region.h"
#include "lib/trees/census.h"
#include "lib/trees/tree_purge.h"

namespace fbf::internal {

Gauge tree_bytes[kClassCount];

namespace {

// What a merge makes untrue.
constexpr Word kSweepMarks = Route::kSeen | Route::kPurged;

void merge_and_unlock(Tree& tree) {
  merge_remote_slots(tree);
  Route(tree).unlock(kSweepMarks);
}

// Whoever found the tree locked has left it to us to announce again.
void unlock_and_announce(Tree& tree, bool may_have_room, Word done,
                         Word news = 0) {
  const Route route(tree);
  route.unlock(done, news);
  // A load could miss a free that in turn misses the unlock. This modifies the
  // root, and pairs with the free that fills it, so one of them sees the other.
  if (may_have_room || tree.remote_summary.fetch_or(0, kRelease) != 0) {
    route.announce();
  }
}

// Merges a locked orphan. Returns true if it was empty and is now retired.
bool merge_and_retire(Tree& tree) {
  merge_remote_slots(tree);
  return tree.empty() && Route(tree).try_retire(Route::kLocked);
}

void retire_orphan_if_empty(Tree& tree) {
  const Route route(tree);
  if ((route.peek() & Route::kOrphan) == 0) return;
  const Word before = route.try_lock();
  if (before == 0) return;
  if ((before & Route::kOrphan) == 0) {
    unlock_and_announce(tree, true, 0);
  } else if (merge_and_retire(tree)) {
    const size_t granules = tree.granules;
    release_run(dismantle(tree), granules, Warmth::kWarm);
  } else {
    unlock_and_announce(tree, tree.shown != 0, kSweepMarks);
  }
}

size_t sweep_orphan(Tree& tree, Reach reach) {
  if (merge_and_retire(tree)) {
    const size_t granules = tree.granules;
    return purge_and_release_run(dismantle(tree), granules);
  }
  const size_t purged = purge_free_slots(tree, reach);
  if (tree.shown != tree.shown_when_purged) global_sweep_timer.request();
  unlock_and_announce(tree, tree.shown != 0, kSweepMarks);
  return purged;
}

}  // namespace

Tree& make_tree(char* run, size_t granules, size_t size_class, Inbox& inbox) {
  if (size_class == 0) __builtin_unreachable();
  const size_t slot_size = slot_size_of(size_class);
  const size_t step = slot_size - slot_size_of(size_class - 1);
  Tree& tree = tree_at(run);
  tree.base = run;
  tree.divider = SlotDivider(slot_size);
  tree.slots = std::min(granules * kGranule / slot_size, kMaxSlots);
  tree.slot_size = static_cast<uint32_t>(slot_size);
  tree.slack = static_cast<uint32_t>(
      slot_size <= kDefaultAlignment ? slot_size
                                     : std::max(step, kDefaultAlignment) - 1);
  tree.size_class = static_cast<uint8_t>(size_class);
  tree.granules = static_cast<uint8_t>(granules);
  tree.shown = tree.slots;
  tree.shown_when_purged = kNeverPurged;
  tree.committed_leaves = 0;
  tree.idle_leaves = 0;
  free_slots(tree).fill(tree.slots);
  record_census(tree);
  tree_bytes[size_class].add(tree.slots * slot_size);

  // The merge reports a double free that raced the end of an earlier tree.
  Route(tree).open(inbox);
  merge_and_unlock(tree);
  AddressMap::fill(run, granules * kGranule, Entry(&tree));
  return tree;
}

char* dismantle(Tree& tree) {
  AddressMap::fill(tree.base, tree.granules * kGranule, Entry(Entry::kFreed));
  tree_bytes[tree.size_class].subtract(tree.slots * tree.slot_size);
  return tree.base;
}

void try_merge(Tree& tree) {
  if (Route(tree).try_lock() != 0) merge_and_unlock(tree);
}

void orphan(Tree& tree) {
  const bool has_room = tree.shown != 0;
  const Route route(tree);
  route.abandon();
  if (has_room) route.announce();
  global_sweep_timer.request();
}

bool try_adopt(Tree& tree, size_t size_class, Inbox& inbox) {
  if (!Route(tree).try_adopt(size_class, inbox)) return false;
  merge_and_unlock(tree);
  return true;
}

Tree* adopt_any(size_t size_class, Inbox& inbox) {
  const GranuleSet orphans = listed_orphans(size_class);
  for (;;) {
    const size_t number = orphans.take_first();
    if (number == kNoBit) return nullptr;
    Tree& tree = tree_at(granule_start(number));
    if (try_adopt(tree, size_class, inbox)) return &tree;
  }
}

void finish_remote_free(Tree& tree, const void* block, SetResult result) {
  if (result == SetResult::kWasSet) {
    os::report_misuse(os::Misuse::kDoubleFree, block);
  }
  if (result == SetResult::kFilledRoot) Route(tree).announce();
  global_sweep_timer.request();
}

void free_remote(Tree& tree, void* block) {
  const size_t index = checked_index(tree, block);
  const size_t first = round_down(index, kWordBits);
  const bool empties_leaf = (freed_slots(tree.leaves[index / kWordBits]) |
                             bit(index)) == low_bits(tree.slots - first);
  free_remote(tree, block, index);
  if (empties_leaf) retire_orphan_if_empty(tree);
}

size_t sweep_foreign_tree(Tree& tree, Reach reach) {
  const Route route(tree);
  if ((route.peek() & Route::kOrphan) == 0 && remote_slots(tree).empty()) {
    return 0;
  }
  const Word before = route.try_lock();
  if (before == 0) {
    global_sweep_timer.request();
    return 0;
  }
  if ((before & Route::kOrphan) != 0) return sweep_orphan(tree, reach);
  size_t purged = 0;
  if (reach == Reach::kAll || (before & Route::kSeen) != 0) {
    purged = purge_remote_slots(tree);
  } else {
    global_sweep_timer.request();
  }
  unlock_and_announce(tree, true, 0,
                      Route::kSeen | (purged != 0 ? Route::kPurged : 0));
  return purged;
}

}  // namespace fbf::internal

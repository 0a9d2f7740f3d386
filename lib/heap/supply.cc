#include "lib/heap/supply.h"

#include "lib/heap/bin_theft.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_pages.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/granule_sets.h"
#include "lib/space/runs.h"
#include "lib/trees/listing.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

constexpr size_t kLeastLooks = 32;

// Where the search for empty trees goes on, so that busy ones at low addresses
// do not hide the rest. Written by any thread. Relaxed: any value will do.
Atomic<size_t> next_to_reclaim;

enum class Finding { kInUse, kOnlyHeld, kRetired };

Finding retire_if_empty(Tree& tree) {
  if (!tree.try_lock()) return Finding::kInUse;
  Finding finding = Finding::kInUse;
  merge_remote_slots(tree);
  if (!has_live_slots(tree)) {
    merge_all_slots(tree);
    const size_t room = measure_room(tree).slots;
    if (room == tree.slots) {
      retire(tree);
      return Finding::kRetired;
    }
    // Emptying a bin must free much more than the bin itself holds.
    if (4 * room >= size_t{3} * tree.slots) finding = Finding::kOnlyHeld;
  }
  tree.unlock();
  return finding;
}

bool reclaim_tree(size_t number, Heap* self) {
  Tree& tree = tree_at(granule_start(number));
  note_examined(tree, number);
  const RoomNode* const leaf = tree.owner.load(kAcquire);
  if (leaf == nullptr) return false;
  Heap& owner = Heap::of(leaf->bin);
  // Its thread would only make another.
  if (owner.is_using(tree, leaf->size_class)) return false;
  const Finding finding = retire_if_empty(tree);
  if (finding != Finding::kOnlyHeld) return finding == Finding::kRetired;
  if (&owner == self) {
    self->flush(leaf->size_class);
  } else {
    Theft(leaf->size_class, leaf->size_class + 1).add(owner);
  }
  return retire_if_empty(tree) == Finding::kRetired;
}

// Releases held runs until there is a dirty run that fits, and claims that.
char* reclaim_held_run(size_t count, size_t step) {
  for (size_t looks = 0; looks < kLeastLooks; ++looks) {
    const size_t number = held_runs().first();
    if (number == kNoBit) break;
    if (!HeldRuns::release(number)) continue;
    if (char* const run = claim_run(count, Granules::kDirty, step)) return run;
  }
  return nullptr;
}

// Retires empty trees until there is a dirty run that fits, and claims that.
char* reclaim_run(size_t count, size_t step, Heap* self) {
  const GranuleSet trees = trees_to_reclaim();
  if (trees.empty()) return nullptr;
  const auto deadline = os::Deadline::after_us(kStepUs);
  for (size_t looks = 1; looks <= kLeastLooks + 2 * count; ++looks) {
    size_t number = trees.next(next_to_reclaim.load(kRelaxed));
    if (number == kNoBit) number = trees.first();
    if (number == kNoBit) break;
    next_to_reclaim.store(number + 1, kRelaxed);
    if (trees.clear(number) && reclaim_tree(number, self)) {
      if (char* const run = claim_run(count, Granules::kDirty, step))
        return run;
    }
    if (looks % 4 == 0 && deadline.passed()) break;
  }
  return nullptr;
}

// The first block to enter the place of a huge page decides whether there will
// be one. So a block that is due one passes over what another has begun on
// small pages. Only a heap at its peak does so, which bounds what is left out,
// and only for a length of which several fill a huge page.
char* trade_for_a_huge_page(char* run, const RunWanted& wanted) {
  constexpr size_t kWhole = os::kHugePage / kGranule;
  const size_t count = wanted.granules;
  if (committed_bytes.value() != committed_bytes.peak() ||
      wanted.step > kWhole || kWhole % count > kWhole / 8 ||
      !would_miss_huge_pages(run, count * kGranule, wanted.use)) {
    return run;
  }
  char* const page = claim_and_map({kWhole, kWhole, kWhole});
  if (page == nullptr) return run;
  release_as_it_was(run, count);
  release_as_it_was(page + count * kGranule, kWhole - count);
  return page;
}

}  // namespace

char* claim_and_map(const RunWanted& wanted) {
  const size_t count = wanted.granules;
  for (;;) {
    char* const run = fits_the_limit(wanted.used_bytes)
                          ? claim_run_or_add_region(count, wanted.step)
                          : claim_run(count, Granules::kAny, wanted.step);
    if (run == nullptr) return nullptr;
    if (!fits_the_limit(uncommitted_bytes(run, wanted.used_bytes))) {
      release_as_it_was(run, count);
      return nullptr;
    }
    const os::Placement placement = map_run(run, count);
    if (placement == os::Placement::kDone) return run;
    if (placement == os::Placement::kNoMemory) return nullptr;
  }
}

char* claim_for_use(RunWanted& wanted, Heap* self) {
  const size_t count = wanted.granules;
  if (char* const run = claim_run(count, Granules::kDirty, wanted.step))
    return run;
  if (char* const run = reclaim_held_run(count, wanted.step)) return run;
  if (char* const run = reclaim_run(count, wanted.step, self)) return run;
  if (wanted.fewest != count) {
    if (char* const run =
            claim_run(wanted.fewest, Granules::kDirty, wanted.step)) {
      wanted.granules = wanted.fewest;
      return run;
    }
  }
  char* const run = claim_and_map(wanted);
  return run != nullptr ? trade_for_a_huge_page(run, wanted) : nullptr;
}

}  // namespace fbf::internal

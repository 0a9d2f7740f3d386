#include "lib/trees/listing.h"

#include "lib/space/granule_sets.h"
#include "lib/space/sweep_timer.h"
#include "lib/trees/offers.h"

namespace fbf::internal {

void raise_remote_leaf(Tree& tree, size_t leaf) {
  if (tree.remote_summary.fetch_or(bit(leaf), kAcqRel) == 0)
    announce_to_owner(tree);
}

Atomic<size_t> searched_to[kClassCount];

void offer_tree(size_t size_class, size_t number) {
  ArenaState* const arena = if_open(arena_at(granule_start(number)));
  Offers(arena, size_class).add(number);
  if (arena == nullptr && searched_to[size_class].load(kRelaxed) != 0) {
    searched_to[size_class].store(0, kRelaxed);
  }
}

void list_globally(Tree& tree, const RoomNode& owner) {
  const size_t number = owner.granule_number_of(tree);
  // Relaxed: whoever takes the tree from a set acquires this with it.
  tree.listing.store(Listing::kListed, kRelaxed);
  offer_tree(owner.size_class, number);
  trees_to_reclaim().set(number);
  trees_to_sweep().set(number);
  sweep_timer.request();
}

void announce_to_owner(Tree& tree) {
  RoomNode* const owner = tree.owner.load(kAcquire);
  if (owner == nullptr) return;  // It has been retired.
  owner->announce(owner->index_of(tree));
  keep_listed(tree, *owner);
}

void note_examined(Tree& tree, size_t number) {
  tree.listing.store(Listing::kExamined, kRelaxed);
  tree.announced.store(false, kRelaxed);
  trees_to_sweep().set(number);
  sweep_timer.request();
}

bool was_quiet(Tree& tree) {
  if (tree.listing.load(kRelaxed) == Listing::kQuiet &&
      !tree.announced.load(kRelaxed)) {
    return true;
  }
  tree.listing.store(Listing::kQuiet, kRelaxed);
  tree.announced.store(false, kRelaxed);
  return false;
}

}  // namespace fbf::internal

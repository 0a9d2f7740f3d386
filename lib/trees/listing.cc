#include "lib/trees/listing.h"

#include "lib/os/message.h"
#include "lib/space/granule_sets.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {
namespace {

FBF_NOINLINE void raise_remote_leaf(Tree& tree, size_t leaf) {
  if (tree.remote_summary.fetch_or(bit(leaf), kAcqRel) == 0)
    announce_to_owner(tree);
}

[[noreturn]] FBF_NOINLINE void report_double_free(const Entry& entry,
                                                  size_t index) {
  os::report_misuse(os::Misuse::kDoubleFree, Tree::of(entry).slot(index));
}

}  // namespace

void list_globally(Tree& tree, const RoomNode& owner) {
  const size_t number = owner.granule_number_of(tree);
  // Relaxed: whoever takes the tree from a set acquires this with it.
  tree.listing.store(Listing::kListed, kRelaxed);
  trees_on_offer(owner.size_class).set(number);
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

// The mark alone would not do. The owner overwrites it with a plain store, so
// only the bit is left to show that both freed the slot at the same instant.
void free_remote(const Entry& entry, size_t index) noexcept {
  Tree& tree = Tree::of(entry);
  entry.marks[index].store(kRemote, kRelaxed);
  const Word before =
      tree.remote[index / kWordBits].fetch_or(bit(index), kAcqRel);
  if (FBF_UNLIKELY(before == 0))
    return raise_remote_leaf(tree, index / kWordBits);
  if (FBF_UNLIKELY((before & bit(index)) != 0))
    report_double_free(entry, index);
}

}  // namespace fbf::internal

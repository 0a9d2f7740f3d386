// The trees on offer are those that have had a free, whoever owns them. They
// are used here under their lock, as a sweep would, and keep their owners.

#include "lib/move/relocation.h"

#include "lib/heap/thread.h"
#include "lib/os/pages.h"
#include "lib/pages/accounts.h"
#include "lib/pages/purge.h"
#include "lib/space/budget.h"
#include "lib/trees/listing.h"
#include "lib/trees/offers.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// Any number of offers may be stale. Those seen are withdrawn, so the next call
// gets further.
constexpr size_t kMostOffers = 256;

constexpr size_t kNearTheLimit = 16 * kMaxSlotSize;

// The slot that each class last moved a block from. The next move passes over
// it, or one hole could make every block above it shift by one. Written by any
// thread. Relaxed: it only steers choices.
Atomic<char*> last_vacated[kClassCount];

// Gives back the pages that a move has emptied, which pays for the next.
void purge_around(const char* slot) {
  const Occupant occupant = Occupant::discover(Entry::of(slot));
  if (occupant.kind() != Occupant::kTree) return;
  Tree& tree = tree_at(slot - occupant.granule() * kGranule);
  if (!tree.try_lock()) return;
  merge_known_slots(tree);
  const auto is_free = [&](size_t index) {
    return index < tree.slots &&
           (tree.leaves()[index / kWordBits] & bit(index)) != 0;
  };
  const size_t index = static_cast<size_t>(slot - tree.base) / tree.slot_size;
  if (is_free(index)) {
    const size_t reach = divide_up(os::page_size(), tree.slot_size);
    size_t first = index;
    size_t last = index;
    while (index - first < reach && is_free(first - 1)) --first;
    while (last - index < reach && is_free(last + 1)) ++last;
    Purge purge = {Scope::kAll};
    purge_pages(tree.slot(first), (last + 1 - first) * tree.slot_size, purge);
    if (purge.bytes != 0) tree.ready_leaves = 0;
  }
  tree.unlock();
}

class Search {
 public:
  explicit Search(const LiveBlock& block)
      : size_class_(block.occupant.size_class()),
        block_(block.start),
        arena_(if_open(block.arena())),
        offers_(arena_, size_class_),
        own_tree_(granule_number(block.start) - block.occupant.granule()),
        own_page_(block.start - Region::offset_of(block.start) % kMinPage),
        vacated_(last_vacated[size_class_].load(kRelaxed)) {}

  void* run() {
    if (vacated_ != nullptr && !(fits_the_limit(kNearTheLimit) &&
                                 fits_the_arena(arena_, kNearTheLimit))) {
      purge_around(vacated_);
    }
    bool thorough = true;
    size_t looks = 0;
    for (size_t number = offers_.first(); number <= own_tree_;
         number = offers_.after(number)) {
      if (++looks > kMostOffers) return nullptr;
      Tree& tree = tree_at(granule_start(number));
      if (tree.try_lock()) {
        void* const slot = take_from(tree, number);
        tree.unlock();
        if (slot != nullptr || refused_) return slot;
      } else if (tree.state.load(kRelaxed) == Tree::State::kRetired) {
        withdraw(tree, number);
      } else {
        thorough = false;
      }
    }
    if (thorough && arena_ == nullptr) {
      searched_to[size_class_].store(place_of(own_page_) + kMinPage, kRelaxed);
    }
    return nullptr;
  }

 private:
  // As a thread that declines to adopt the tree: the next free or sweep offers
  // it again.
  void withdraw(Tree& tree, size_t number) const {
    offers_.remove(number);
    note_examined(tree, number);
  }

  void* take_from(Tree& tree, size_t number) {
    // Under the lock, the tree keeps its arena's state from serving another.
    const ArenaState* const its_arena = if_open(arena_at(tree.base));
    if (tree.size_class != size_class_ ||
        its_arena != if_open(arena_at(block_))) {
      withdraw(tree, number);
      return nullptr;
    }
    merge_known_slots(tree);
    if (tree.summary == 0) {
      withdraw(tree, number);
      merge_all_slots(tree);  // A free before that did not renew the offer.
      if (tree.summary == 0) return nullptr;
      list_globally(tree, *tree.owner.load(kRelaxed));
    }
    for (size_t index = next_free_slot(tree, 0); index != kNoBit;
         index = next_free_slot(tree, index + 1)) {
      char* const slot = tree.slot(index);
      if (number == own_tree_ && slot >= own_page_) break;
      if (slot == vacated_) continue;
      if (take_nearest_slot(tree, slot) != nullptr) return slot;
      // At the memory limit, a slot on a later page may need no new memory.
      refused_ = true;
      index +=
          (kMinPage - 1 - Region::offset_of(slot) % kMinPage) / tree.slot_size;
    }
    // One tree a call, since other moves may soon have made room.
    if (refused_) offers_.remove(number);
    note_examined(tree, number);  // So that the next free is an offer again.
    return nullptr;
  }

  const size_t size_class_;
  const char* const block_;
  ArenaState* const arena_;
  const Offers offers_;
  const size_t own_tree_;
  const char* const own_page_;
  const char* const vacated_;
  bool refused_ = false;
};

}  // namespace

void* alloc_better_slot(const LiveBlock& block) {
  if (block.kind != LiveBlock::kSlot) return nullptr;
  const Entry& entry = Entry::of(block.start);
  if (!is_in_sparse_stretch(entry, block.index)) return nullptr;
  const size_t size_class = block.occupant.size_class();
  // The search does not see the bin.
  if (this_thread.heap != nullptr) this_thread.heap->flush(size_class);
  if (was_searched(entry, block.start)) return nullptr;
  void* const slot = Search(block).run();
  if (slot == nullptr) return nullptr;
  last_vacated[size_class].store(block.start, kRelaxed);
  // The slot that was passed over may now be used.
  searched_to[size_class].store(0, kRelaxed);
  if (block.shrunk) LiveBlock::at(slot).mark().store(kLive | kShrunk, kRelaxed);
  return slot;
}

}  // namespace fbf::internal

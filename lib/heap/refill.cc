#include <algorithm>

#include "lib/heap/bin_theft.h"
#include "lib/heap/heap.h"
#include "lib/pages/commit.h"
#include "lib/space/address_map.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// Other threads may have taken any number of the trees in a set.
constexpr size_t kMostStaleTrees = 256;

void collect(SizeState& size) {
  size.room.collect();
  size.remote_slots_are_due = true;
}

// Remote slots are merged at once, so that they come back in order. But while
// they keep arriving, that would have both threads working on the same lines.
FBF_ALWAYS_INLINE void collect_if_due(SizeState& size) {
  constexpr uint8_t kPause = 32;
  if (size.refills_to_collect != 0) {
    --size.refills_to_collect;
    return;
  }
  const bool has_news = size.room.has_announcements();
  if (has_news) {
    collect(size);
    if (size.collected_last_time) size.refills_to_collect = kPause;
  }
  size.collected_last_time = has_news;
}

// Locks a tree of the set. If it is another's, or in use, takes it out.
FBF_ALWAYS_INLINE bool try_lock_own(RoomNode& leaf, Tree& tree) {
  if (FBF_LIKELY(tree.owner.load(kRelaxed) == &leaf)) {
    if (FBF_LIKELY(tree.try_lock())) {
      if (FBF_LIKELY(tree.owner.load(kRelaxed) == &leaf)) return true;
      tree.unlock();
    } else {
      leaf.announce(leaf.index_of(tree));  // For a later refill.
    }
  }
  leaf.erase(leaf.index_of(tree));
  return false;
}

}  // namespace

FBF_ALWAYS_INLINE SizeState* Heap::prepare_size(size_t size_class) {
  SizeState* const size = sizes_[size_class].load(kRelaxed);
  return FBF_LIKELY(size != nullptr) ? size : start_size(size_class);
}

FBF_ALWAYS_INLINE Tree* Heap::lock_lowest_tree(SizeState& size) {
  for (size_t stale = 0; stale < kMostStaleTrees; ++stale) {
    RoomNode* const leaf = size.room.lowest_leaf();
    if (leaf == nullptr) return nullptr;
    Tree& tree = leaf->trees[lowest_bit(leaf->known)];
    if (try_lock_own(*leaf, tree)) return &tree;
  }
  // The rest can wait, if the tree of the last refill has room.
  Tree* const last = size.current.load(kRelaxed);
  RoomNode* const leaf = last == nullptr ? nullptr : last->owner.load(kAcquire);
  return leaf != nullptr && is_among(bins_, leaf->bin) &&
                 sizes_[leaf->size_class].load(kRelaxed) == &size &&
                 (leaf->known & bit(leaf->index_of(*last))) != 0 &&
                 try_lock_own(*leaf, *last)
             ? last
             : nullptr;
}

FBF_ALWAYS_INLINE void Heap::finish_with(Tree& tree, bool exhausted) {
  if (exhausted) {
    RoomNode& leaf = *tree.owner.load(kRelaxed);
    tree.announced.store(false, kRelaxed);
    leaf.erase(leaf.index_of(tree));
  }
  tree.unlock();
}

// Calls take(tree) on one locked tree after another, until that succeeds: the
// heap's own from the lowest, then other threads', and last a new one.
template <class Take>
FBF_ALWAYS_INLINE bool Heap::take_slots(SizeState& size, size_t size_class,
                                        Need need, Take take) {
  collect_if_due(size);
  bool collected = false;
  for (bool is_new = false; !is_new;) {
    Tree* tree = lock_lowest_tree(size);
    if (FBF_UNLIKELY(tree == nullptr)) {
      if (!collected && size.room.has_announcements()) {
        collect(size);
        collected = true;
        continue;
      }
      tree = adopt_offered_tree(size, size_class, need);
      is_new = tree == nullptr;
      if (is_new && (tree = new_tree(size, size_class)) == nullptr) break;
    }
    if (tree != size.current.load(kRelaxed) || size.remote_slots_are_due) {
      size.current.store(tree, kRelaxed);
      size.remote_slots_are_due = false;
      if (tree->remote_summary.load(kRelaxed) != 0) merge_remote_slots(*tree);
    }
    const bool taken = take(*tree);
    finish_with(*tree, !taken || !has_local_room(*tree));
    if (FBF_LIKELY(taken)) return true;
  }
  return false;
}

void* Heap::refill(size_t size_class, Need need) {
  SizeState* const size = prepare_size(size_class);
  if (FBF_UNLIKELY(size == nullptr)) return nullptr;
  Bin& bin = bins_[size_class];
  if (FBF_UNLIKELY(bin.floor.load(kRelaxed) != size->bottom())) {
    empty_own_bin(bin, *size);
  }
  size_t count = 0;
  if (!take_slots(*size, size_class, need, [&](Tree& tree) {
        count = take_lowest_slots(tree, size->batch, size->stack());
        return count != 0;
      })) {
    return nullptr;
  }
  size->batch = std::min<uint8_t>(2 * size->batch, size->depth);
  thread_state.frees_to_tick -= static_cast<int64_t>(count);

  const HeldSlot& lowest = size->stack()[count - 1];
  bin.top.store(reinterpret_cast<intptr_t>(&lowest), kRelease);
  // A thief that was stopped may have closed this end after the bin was opened.
  bin.limit.store(size->bottom() + size->depth * Bin::kStep, kRelaxed);
  note_activity();
  lowest.mark.load(kRelaxed)->store(kLive, kRelaxed);
  return lowest.block.load(kRelaxed);
}

NewBlock Heap::alloc_to_clear(size_t size_class, Need need) {
  const size_t slot_size = slot_size_of(size_class);
  if (void* const block = bins_[size_class].pop()) {
    return {static_cast<char*>(block), slot_size};
  }
  bins_[size_class].undo_pop();
  SizeState* const size = prepare_size(size_class);
  if (size == nullptr) return {};
  empty_own_bin(bins_[size_class], *size);
  note_activity();
  NewBlock block;
  take_slots(*size, size_class, need, [&](Tree& tree) {
    char* const lowest = lowest_free_slot(tree);
    if (lowest == nullptr) return false;
    const auto dirty =
        static_cast<size_t>(end_of_committed(lowest, slot_size) - lowest);
    HeldSlot slot;
    if (take_lowest_slots(tree, 1, &slot) == 0) return false;
    slot.mark.load(kRelaxed)->store(kLive, kRelaxed);
    block.start = static_cast<char*>(slot.block.load(kRelaxed));
    block.dirty_bytes =
        block.start == lowest ? std::min(dirty, slot_size) : slot_size;
    return true;
  });
  return block;
}

void* Heap::alloc_near(size_t size_class, const void* hint) {
  if (!is_in_a_region(hint)) return nullptr;
  const Entry& entry = Entry::of(hint);
  // Pairs with the release in make_tree(), and shows the tree's memory.
  const Occupant occupant(entry.occupant.load(kAcquire));
  if (occupant.kind() != Occupant::kTree ||
      occupant.size_class() != size_class ||
      entry.bin.load(kRelaxed) != &bins_[size_class]) {
    return nullptr;
  }
  // The search does not see the bin. More hints are likely to follow, so the
  // next refill should not take much.
  SizeState& size = *sizes_[size_class].load(kRelaxed);
  empty_own_bin(bins_[size_class], size);
  size.batch = 1;

  Tree& tree =
      tree_at(static_cast<const char*>(hint) - occupant.granule() * kGranule);
  if (!tree.try_lock()) return nullptr;
  void* block = nullptr;
  RoomNode& leaf = *tree.owner.load(kRelaxed);
  if (leaf.bin == &bins_[size_class]) {
    if (tree.remote_summary.load(kRelaxed) != 0) merge_remote_slots(tree);
    merge_spilled_slots(tree);
    block = take_nearest_slot(tree, hint);
  }
  tree.unlock();
  note_activity();
  return block;
}

}  // namespace fbf::internal

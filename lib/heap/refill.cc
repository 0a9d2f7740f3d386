#include <algorithm>
#include <cstdint>
#include <utility>

#include "lib/heap/bin_theft.h"
#include "lib/heap/heap.h"
#include "lib/os/clock.h"
#include "lib/pages/commit.h"
#include "lib/space/address_map.h"
#include "lib/trees/slots.h"
#include "lib/trees/take_slots.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// Other threads may have taken any number of the trees in a set.
constexpr size_t kMostStaleTrees = 256;

// How many offered trees a refill examines before it takes new memory.
constexpr size_t kLooksForAPage = 4;
constexpr size_t kLooksForATree = 32;

// Remote slots are collected at once, so that they come back in order. But
// while they keep arriving, that would have both threads working on the same
// lines.
FBF_NOINLINE void collect(SizeState& size) {
  size.room.collect();
  const auto now = static_cast<uint16_t>(os::now_ms());
  if (std::exchange(size.collected_ms, now) == now)
    size.refills_to_collect = size.pause;
}

FBF_ALWAYS_INLINE void collect_if_due(SizeState& size) {
  if (size.refills_to_collect != 0) {
    --size.refills_to_collect;
  } else if (size.room.has_announcements()) {
    collect(size);
  }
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

// Calls take(tree) on a locked tree of the set, and unlocks it.
template <class Take>
FBF_ALWAYS_INLINE bool take_from(Tree& tree, SizeState& size, Take take) {
  RoomNode& leaf = *tree.owner.load(kRelaxed);
  const size_t index = leaf.index_of(tree);
  size.current.store(&tree, kRelaxed);
  if ((leaf.to_merge & bit(index)) != 0) {
    leaf.to_merge ^= bit(index);
    merge_remote_slots(tree);
  }
  const bool taken = take(tree);
  if (!taken && has_local_room(tree)) size.growing = &tree;
  if (!taken || !has_local_room(tree)) forget_room(tree, leaf);
  tree.unlock();
  return taken;
}

// The usual refill: writes slots downward from `next`, and returns where it
// stopped. While the heap's trees have only a few each, it goes on to the next.
FBF_ALWAYS_INLINE HeldSlot* gather_slots(SizeState& size, HeldSlot* next) {
  RoomNode* const leaf = size.room.lowest_leaf();
  if (FBF_UNLIKELY(leaf == nullptr)) return next;
  const HeldSlot* const enough = size.stack() + size.batch / 2;
  for (Word trees = leaf->known;;) {
    Tree& tree = leaf->trees[lowest_bit(trees)];
    trees &= trees - 1;
    if (trees != 0) __builtin_prefetch(&leaf->trees[lowest_bit(trees)]);
    if (FBF_UNLIKELY(!try_lock_own(*leaf, tree))) return next;
    take_from(tree, size, [&](Tree&) __attribute__((always_inline)) {
      const HeldSlot* const before = next;
      next = take_lowest_slots(tree, next, size.stack(), Growth::kNo);
      return next != before;
    });
    if (next <= enough || trees == 0 || leaf->known != trees) return next;
  }
}

}  // namespace

// For a tree that was once this size's. It is left in the set.
bool Heap::try_lock_if_own(SizeState& size, Tree* tree) {
  RoomNode* const leaf = tree == nullptr ? nullptr : tree->owner.load(kAcquire);
  if (leaf == nullptr || !is_among(bins_, leaf->bin) ||
      sizes_[leaf->size_class].load(kRelaxed) != &size ||
      !try_lock_own(*leaf, *tree)) {
    return false;
  }
  leaf->insert(leaf->index_of(*tree));
  return true;
}

Tree* Heap::lock_own_tree(SizeState& size) {
  for (size_t stale = 0; stale < kMostStaleTrees; ++stale) {
    RoomNode* const leaf = size.room.lowest_leaf();
    if (leaf == nullptr) break;
    Tree& tree = leaf->trees[lowest_bit(leaf->known)];
    if (try_lock_own(*leaf, tree)) return &tree;
  }
  return nullptr;
}

// Calls take(tree, growth) on one tree after another, until that succeeds. The
// heap's own come first, from the lowest, then other threads', and last those
// that need new memory.
template <class Take>
FBF_NOINLINE bool Heap::search_for_slots(SizeState& size, size_t size_class,
                                         Need need, Take take) {
  const auto try_take = [&](Tree& tree, Growth growth) {
    return take_from(tree, size, [&](Tree&) { return take(tree, growth); });
  };
  const auto try_growing = [&] {
    Tree* const tree = std::exchange(size.growing, nullptr);
    return try_lock_if_own(size, tree) && try_take(*tree, Growth::kYes);
  };
  const auto try_own = [&] {
    while (Tree* const tree = lock_own_tree(size)) {
      if (try_take(*tree, Growth::kNo)) return true;
    }
    return false;
  };
  if (try_own() || (size.refills_to_collect != 0 && try_growing())) return true;
  if (size.room.has_announcements()) {
    collect(size);
    if (try_own()) return true;
  }
  // A page is worth less of a search than a tree is.
  size_t looks = need == Need::kLastResort ? SIZE_MAX
                 : size.growing != nullptr ? kLooksForAPage
                                           : kLooksForATree;
  while (Tree* const tree = adopt_offered_tree(size, size_class, need, looks)) {
    if (try_take(*tree, Growth::kYes)) return true;
  }
  if (try_growing()) return true;
  // If the set is not empty, its stale trees have used up this call's time.
  if (Tree* const last = size.current.load(kRelaxed);
      size.room.lowest_leaf() != nullptr && try_lock_if_own(size, last) &&
      try_take(*last, Growth::kYes)) {
    return true;
  }
  Tree* const tree = new_tree(size, size_class);
  return tree != nullptr && try_take(*tree, Growth::kYes);
}

// Refills grow as the class proves to be in use.
FBF_ALWAYS_INLINE void Heap::note_refill(Bin& bin, SizeState& size) const {
  if (FBF_UNLIKELY(size.rarity.is_rare())) {
    size.rarity.note_use(calls_);
  } else {
    size.batch = std::min<uint8_t>(2 * size.batch, size.depth);
  }
  // Also for a thief that was stopped, and closed this end of an open bin.
  bin.limit.store(size.limit(), kRelaxed);
}

void* Heap::refill(size_t size_class, Need need) {
  SizeState* const size = prepare_size(size_class);
  if (FBF_UNLIKELY(size == nullptr)) return nullptr;
  Bin& bin = bins_[size_class];
  if (FBF_UNLIKELY(bin.floor.load(kRelaxed) != size->bottom())) {
    empty_own_bin(bin, *size);
  }
  collect_if_due(*size);
  HeldSlot* const stack = size->stack();
  HeldSlot* const end = stack + size->batch;
  HeldSlot* next = gather_slots(*size, end);
  if (FBF_UNLIKELY(next == end)) {
    HeldSlot* found = end;
    if (!search_for_slots(*size, size_class, need,
                          [&](Tree& tree, Growth growth) {
                            found = take_lowest_slots(tree, end, stack, growth);
                            return found != end;
                          })) {
      return nullptr;
    }
    next = found;
  }
  const auto count = static_cast<size_t>(end - next);
  if (next != stack) {
    for (HeldSlot* to = stack; next != end; ++to, ++next) {
      to->set(next->block.load(kRelaxed), next->mark.load(kRelaxed));
    }
  }
  // So that a thread that only allocates sweeps too.
  thread_state.frees_to_tick -= static_cast<int64_t>(1 + count / 4);

  const HeldSlot& lowest = stack[count - 1];
  bin.top.store(reinterpret_cast<intptr_t>(&lowest), kRelease);
  note_refill(bin, *size);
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
  note_refill(bins_[size_class], *size);
  note_activity();
  collect_if_due(*size);
  NewBlock block;
  search_for_slots(*size, size_class, need, [&](Tree& tree, Growth growth) {
    char* const lowest = lowest_free_slot(tree);
    if (lowest == nullptr) return false;
    const auto dirty =
        static_cast<size_t>(end_of_committed(lowest, slot_size) - lowest);
    HeldSlot slot;
    if (take_lowest_slots(tree, &slot + 1, &slot, growth) != &slot)
      return false;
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
  const Occupant occupant = Occupant::discover(entry);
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
    merge_known_slots(tree);
    block = take_nearest_slot(tree, hint);
  }
  tree.unlock();
  note_activity();
  return block;
}

}  // namespace fbf::internal

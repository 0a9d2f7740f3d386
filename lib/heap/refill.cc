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
FBF_NOINLINE void collect(SizeState& state) {
  state.room.collect();
  const auto now = static_cast<uint16_t>(os::now_ms());
  if (std::exchange(state.collected_ms, now) == now)
    state.refills_to_collect = state.pause;
}

FBF_ALWAYS_INLINE void collect_if_due(SizeState& state) {
  if (state.refills_to_collect != 0) {
    --state.refills_to_collect;
  } else if (state.room.has_announcements()) {
    collect(state);
  }
}

// Locks a tree of the set. If it is another's, or in use, takes it out.
FBF_ALWAYS_INLINE bool try_lock_own(RoomNode& node, Tree& tree) {
  if (FBF_LIKELY(tree.owner.load(kRelaxed) == &node)) {
    if (FBF_LIKELY(tree.try_lock())) {
      if (FBF_LIKELY(tree.owner.load(kRelaxed) == &node)) return true;
      tree.unlock();
    } else {
      node.announce(node.index_of(tree));  // For a later refill.
    }
  }
  node.erase(node.index_of(tree));
  return false;
}

// Calls take(tree) on a locked tree of the set, and unlocks it.
template <class Take>
FBF_ALWAYS_INLINE bool take_from(Tree& tree, SizeState& state, Take take) {
  RoomNode& node = *tree.owner.load(kRelaxed);
  const size_t index = node.index_of(tree);
  state.current.store(&tree, kRelaxed);
  if ((node.to_merge & bit(index)) != 0) {
    node.to_merge ^= bit(index);
    merge_remote_slots(tree);
  }
  const bool taken = take(tree);
  if (!taken && has_local_room(tree)) state.growing = &tree;
  if (!taken || !has_local_room(tree)) forget_room(tree, node);
  tree.unlock();
  return taken;
}

// The usual refill: writes slots downward from `next`, and returns where it
// stopped. While the heap's trees have only a few each, it goes on to the next.
FBF_ALWAYS_INLINE HeldSlot* gather_slots(SizeState& state, HeldSlot* next) {
  RoomNode* const node = state.room.lowest_leaf();
  if (FBF_UNLIKELY(node == nullptr)) return next;
  const HeldSlot* const enough = state.stack() + state.batch / 2;
  for (Word trees = node->known;;) {
    Tree& tree = node->trees[lowest_bit(trees)];
    trees &= trees - 1;
    if (trees != 0) __builtin_prefetch(&node->trees[lowest_bit(trees)]);
    if (FBF_UNLIKELY(!try_lock_own(*node, tree))) return next;
    take_from(tree, state, [&](Tree&) __attribute__((always_inline)) {
      const HeldSlot* const before = next;
      next = take_lowest_slots(tree, next, state.stack(), Growth::kNo);
      return next != before;
    });
    if (next <= enough || trees == 0 || node->known != trees) return next;
  }
}

}  // namespace

// Null unless the tree is this heap's. Without its lock, that may change.
RoomNode* Heap::own_node_of(const Tree* tree) const {
  RoomNode* const node = tree == nullptr ? nullptr : tree->owner.load(kAcquire);
  return node != nullptr && is_among(bins(), node->bin) ? node : nullptr;
}

// For a tree that was once this size's. It is left in the set.
bool Heap::try_lock_if_own(SizeState& state, Tree* tree) {
  RoomNode* const node = own_node_of(tree);
  if (node == nullptr || state_of(node->size_class) != &state ||
      !try_lock_own(*node, *tree)) {
    return false;
  }
  node->insert(node->index_of(*tree));
  return true;
}

Tree* Heap::lock_own_tree(SizeState& state) {
  for (size_t stale = 0; stale < kMostStaleTrees; ++stale) {
    RoomNode* const node = state.room.lowest_leaf();
    if (node == nullptr) break;
    Tree& tree = node->trees[lowest_bit(node->known)];
    if (try_lock_own(*node, tree)) return &tree;
  }
  return nullptr;
}

// Calls take(tree, growth) on one tree after another, until that succeeds. The
// heap's own come first, from the lowest, then other threads', and last those
// that need new memory.
template <class Take>
FBF_NOINLINE bool Heap::search_for_slots(SizeState& state, size_t size_class,
                                         Need need, Take take) {
  const auto try_take = [&](Tree& tree, Growth growth) {
    return take_from(tree, state, [&](Tree&) { return take(tree, growth); });
  };
  const auto try_growing = [&] {
    Tree* const tree = std::exchange(state.growing, nullptr);
    return try_lock_if_own(state, tree) && try_take(*tree, Growth::kYes);
  };
  const auto try_own = [&] {
    while (Tree* const tree = lock_own_tree(state)) {
      if (try_take(*tree, Growth::kNo)) return true;
    }
    return false;
  };
  // After a compacted tree, the unused end of an older one would be a step
  // back.
  if (state.current.load(kRelaxed) == state.fresh) state.growing = state.fresh;
  if (try_own() || (state.refills_to_collect != 0 && try_growing()))
    return true;
  if (state.room.has_announcements()) {
    collect(state);
    if (try_own()) return true;
  }
  if (own_node_of(state.growing) == nullptr) state.growing = nullptr;
  // A page is worth less of a search than a tree is.
  size_t looks = need == Need::kLastResort  ? SIZE_MAX
                 : state.growing != nullptr ? kLooksForAPage
                                            : kLooksForATree;
  while (Tree* const tree =
             adopt_offered_tree(state, size_class, need, looks)) {
    if (try_take(*tree, Growth::kYes)) return true;
  }
  if (try_growing()) return true;
  // If the set is not empty, its stale trees have used up this call's time.
  if (Tree* const last = state.current.load(kRelaxed);
      state.room.lowest_leaf() != nullptr && try_lock_if_own(state, last) &&
      try_take(*last, Growth::kYes)) {
    return true;
  }
  Tree* const tree = new_tree(state, size_class);
  return tree != nullptr && try_take(*tree, Growth::kYes);
}

// Refills grow as the class proves to be in use.
FBF_ALWAYS_INLINE void Heap::note_refill(Bin& bin, SizeState& state,
                                         size_t slots) {
  balance_ -= static_cast<ptrdiff_t>(slots * bin.slot_size);
  state.demand =
      static_cast<uint16_t>(std::min(state.demand + slots, kMaxSlots));
  if (FBF_UNLIKELY(state.rarity.is_rare())) {
    state.rarity.note_use(calls_);
  } else {
    state.batch = std::min<uint8_t>(2 * state.batch, state.depth);
  }
  state.open_for_frees(bin);
}

void* Heap::refill(size_t size_class, Need need) {
  SizeState* const state = prepare_size(size_class);
  if (FBF_UNLIKELY(state == nullptr)) return nullptr;
  Bin& bin = bins()[size_class];
  if (FBF_UNLIKELY(bin.floor.load(kRelaxed) != state->bottom())) {
    empty_own_bin(bin, *state);
  }
  collect_if_due(*state);
  HeldSlot* const stack = state->stack();
  HeldSlot* const end = stack + state->batch;
  HeldSlot* next = gather_slots(*state, end);
  if (FBF_UNLIKELY(next == end)) {
    HeldSlot* found = end;
    if (!search_for_slots(*state, size_class, need,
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
  note_refill(bin, *state, count);
  note_activity();
  lowest.mark.load(kRelaxed)->store(kLive, kRelaxed);
  return lowest.block.load(kRelaxed);
}

NewBlock Heap::alloc_to_clear(size_t size_class, Need need) {
  const size_t slot_size = slot_size_of(size_class);
  if (void* const block = bins()[size_class].pop()) {
    return {static_cast<char*>(block), slot_size};
  }
  bins()[size_class].undo_pop();
  SizeState* const state = prepare_size(size_class);
  if (state == nullptr) return {};
  empty_own_bin(bins()[size_class], *state);
  note_refill(bins()[size_class], *state, 1);
  note_activity();
  collect_if_due(*state);
  NewBlock block;
  search_for_slots(*state, size_class, need, [&](Tree& tree, Growth growth) {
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
  // Hints count only in the heap's own trees, so the size should have some.
  if (prepare_size(size_class) == nullptr || !is_in_a_region(hint))
    return nullptr;
  const Entry& entry = Entry::of(hint);
  const Occupant occupant = Occupant::discover(entry);
  if (occupant.kind() != Occupant::kTree ||
      occupant.size_class() != size_class ||
      entry.bin.load(kRelaxed) != &bins()[size_class]) {
    return nullptr;
  }
  // The search does not see the bin. More hints are likely to follow, so the
  // next refill should not take much.
  SizeState& state = *state_of(size_class);
  empty_own_bin(bins()[size_class], state);
  state.batch = 1;

  Tree& tree =
      tree_at(static_cast<const char*>(hint) - occupant.granule() * kGranule);
  if (!tree.try_lock()) return nullptr;
  void* block = nullptr;
  RoomNode& node = *tree.owner.load(kRelaxed);
  if (node.bin == &bins()[size_class]) {
    merge_known_slots(tree);
    block = take_nearest_slot(tree, hint);
  }
  tree.unlock();
  note_activity();
  return block;
}

}  // namespace fbf::internal

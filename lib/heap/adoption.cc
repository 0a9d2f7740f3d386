#include <algorithm>

#include "lib/heap/heap.h"
#include "lib/heap/supply.h"
#include "lib/pages/accounts.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_pages.h"
#include "lib/space/granule_sets.h"
#include "lib/space/runs.h"
#include "lib/trees/listing.h"
#include "lib/trees/offers.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// Less room is not worth taking a tree from a running thread.
constexpr size_t kEnoughBytes = size_t{16} << 10;

// The granules for a tree: about `wanted`, but within its 4096 slots, and with
// at most a sixteenth left over. The smallest tree of a class may leave an
// eighth where it would otherwise get long, as for a staggered power of two.
size_t tree_granules(size_t slot_size, size_t wanted) {
  constexpr size_t kMaxWanted = 4;
  const size_t most = std::min(kMaxSlots * slot_size / kGranule, kMaxWanted);
  const auto is_wasteful = [=](size_t granules) {
    const size_t parts = wanted <= 1 && granules >= kMaxWanted ? 8 : 16;
    return granules * kGranule % slot_size * parts > granules * kGranule;
  };
  size_t granules = std::max<size_t>(std::min(wanted, most), 1);
  while (is_wasteful(granules)) ++granules;
  return granules;
}

// For a tree of so many `granules`, in a class of which the thread has lately
// filled `filled`.
Use use_of_tree(size_t slot_size, size_t granules, size_t filled,
                const ArenaState* arena) {
  if (kMaxSlots * slot_size < kGranule / 2) return Use::kSparse;
  // On a huge page the unused end of a tree is resident, and each heap has one.
  const bool is_one_of_many =
      arena != nullptr || Heap::count() > Rarity::kMostFewHeaps;
  if (is_one_of_many && filled < 4 * std::max<size_t>(granules, 2))
    return Use::kSparse;
  // Then three pages in four have the start of a slot.
  const bool is_dense = 3 * slot_size <= 4 * kMinPage;
  return is_dense && filled >= 2 ? Use::kFilled : Use::kUnknown;
}

// A running thread's frees get slower in a tree that it has lost, so that must
// be worth it, and most of all for the tree that it is using.
bool is_worth_taking(const Tree& tree, Room room, const Heap& owner) {
  const bool mostly_freed =
      4 * room.freed_slots >= size_t{3} * tree.slots_ever_used;
  if (owner.is_dormant() || mostly_freed) return true;
  const size_t share = owner.is_using(tree, tree.size_class) ? 2 : 8;
  return room.freed_slots * share >= tree.slots_ever_used &&
         room.freed_slots >=
             std::min<size_t>(divide_up(kEnoughBytes, tree.slot_size),
                              tree.slots / 2);
}

}  // namespace

RoomNode* Heap::leaf_for(SizeState& state, size_t size_class,
                         const char* granule) {
  if (!reserve_metadata(RoomSet::kMostBytes)) return nullptr;
  return &state.room.leaf_for(
      granule_number(granule) / kWordBits,
      &tree_at(granule - Region::offset_of(granule) % kChunkBytes),
      bins()[size_class], size_class, spare_);
}

bool Heap::take_over(Tree& tree) {
  SizeState* const state = prepare_size(tree.size_class);
  RoomNode* const node =
      state != nullptr ? leaf_for(*state, tree.size_class, tree.base) : nullptr;
  if (node == nullptr) return false;
  change_owner(tree, *node);
  node->insert(node->index_of(tree));
  if (arena_ == nullptr) unassign_granules(tree.run(), tree.granules);
  return true;
}

// Asks wants() under the lock. On success the tree is left locked.
template <class Wants>
bool Heap::try_adopt(Tree& tree, size_t size_class, Wants wants) {
  if (!tree.try_lock()) return false;
  ArenaState* const its_arena = arena_at(tree.base);
  if (tree.size_class == size_class &&
      (its_arena == arena_ || if_open(its_arena) == arena_) && wants() &&
      take_over(tree)) {
    return true;
  }
  tree.unlock();
  return false;
}

// A thread that frees a stream of blocks has them in its cache. If it also
// allocates their size, they serve it better than the thread that made them,
// and its further frees are local. That one keeps a tree that it has yet to
// use up, or it would have to make another.
void Heap::adopt_for_reuse(Tree& tree, Word freed) {
  const RoomNode* const owner = tree.owner.load(kAcquire);
  if (owner == nullptr || !tree.is_used_up.load(kRelaxed)) return;
  const size_t size_class = owner->size_class;
  SizeState* const state = state_of(size_class);
  const auto price =
      static_cast<uint16_t>(tree.slots_to_count.load(kRelaxed) / 2);
  // A free should not have to map metadata.
  if (state == nullptr || state->demand < price ||
      !has_metadata(RoomSet::kMostBytes) ||
      (freed != ~Word{0} &&
       count_bits(freed) * slot_size_of(size_class) < kEnoughBytes) ||
      !try_adopt(tree, size_class, [] { return true; })) {
    return;
  }
  tree.unlock();
  state->demand -= price;
}

Tree* Heap::adopt_offered_tree(SizeState& state, size_t size_class, Need need,
                               size_t& looks) {
  const Offers offers(
      arena_, size_class,
      need == Need::kLastResort ? SIZE_MAX : Offers::kUsualChunks);
  while (looks != 0) {
    --looks;
    const size_t number = offers.take_first();
    if (number == kNoBit) break;
    Tree& tree = tree_at(granule_start(number));
    note_examined(tree, number);
    const auto wants = [&] {
      merge_all_slots(tree);
      const Room room = measure_room(tree);
      const Heap& owner = Heap::of(tree.owner.load(kRelaxed)->bin);
      // Slots that have never been used are worth no more than new ones, but a
      // thread that has no tree to grow would have to make one.
      const bool needs_freed = state.growing != nullptr && need == Need::kUsual;
      return (needs_freed ? room.freed_slots : room.slots) != 0 &&
             (&owner == this || need == Need::kLastResort ||
              is_worth_taking(tree, room, owner));
    };
    if (try_adopt(tree, size_class, wants)) return &tree;
  }
  return nullptr;
}

// Trees grow with the class, so that a small heap stays small.
Tree* Heap::new_tree(SizeState& state, size_t size_class) {
  const size_t slot_size = slot_size_of(size_class);
  if (!fits_the_arena(arena_, slot_size)) return nullptr;
  RunWanted wanted = {tree_granules(slot_size, state.recent_granules / 4),
                      tree_granules(slot_size, 1), 1, slot_size};
  wanted.use = use_in(arena_, use_of_tree(slot_size, wanted.granules,
                                          state.recent_granules, arena_));
  char* const run = claim_for_use(wanted, this);
  if (run == nullptr) return nullptr;
  const size_t granules = wanted.granules;
  RoomNode* const node =
      prepare_tree_space(run) ? leaf_for(state, size_class, run) : nullptr;
  if (node == nullptr) {
    release_as_it_was(run, granules);
    return nullptr;
  }
  if (uncommitted_bytes(run, slot_size) != 0) {
    has_grown_ = true;
    thread_state.frees_to_tick = -1;  // The controller should hear of it now.
  }
  fault_in_huge_pages(run, granules * kGranule, wanted.use);
  if (!assign_granules(run, granules, arena_)) {
    release_run(run, granules, /*dirty=*/true);
    return nullptr;
  }
  state.recent_granules += static_cast<uint32_t>(granules);
  Tree& tree = make_tree(run, granules, size_class, *node);
  node->insert(node->index_of(tree));
  // It may have more pages than it will need.
  note_examined(tree, granule_number(run));
  return &tree;
}

}  // namespace fbf::internal

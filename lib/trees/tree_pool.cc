#include "lib/trees/tree_pool.h"

#include <algorithm>

#include "lib/pages/accounts.h"
#include "lib/pages/commit.h"
#include "lib/space/address_map.h"
#include "lib/space/runs.h"
#include "lib/space/stagger.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {

Gauge tree_bytes[kClassCount];

namespace {

template <class Visit>
void for_each_entry(const Tree& tree, Visit visit) {
  for (size_t granule = 0; granule < tree.granules; ++granule) {
    visit(Entry::of(tree.base + granule * kGranule), granule);
  }
}

void record_owner(Tree& tree, RoomNode& owner) {
  for_each_entry(tree, [&](Entry& entry, size_t) {
    entry.bin.store(owner.bin, kRelaxed);
  });
  tree.owner.store(&owner, kRelease);
}

}  // namespace

Tree& make_tree(char* run, size_t granules, size_t size_class,
                RoomNode& owner) {
  if (size_class == 0) __builtin_unreachable();
  const size_t slot_size = slot_size_of(size_class);
  Tree& tree = tree_at(run);
  tree.state.store(Tree::State::kLocked, kRelaxed);
  tree.slot_size = static_cast<uint32_t>(slot_size);
  tree.slots = static_cast<uint16_t>(
      std::min(granules * kGranule / slot_size, kMaxSlots));
  tree.base = run + lead_of_tree(run, size_class, tree.slots);
  tree.slots_to_count.store(tree.slots, kRelaxed);
  tree.size_class = static_cast<uint8_t>(size_class);
  tree.granules = static_cast<uint8_t>(granules);
  tree.slots_ever_used = 0;
  tree.is_used_up.store(false, kRelaxed);
  tree.ready_leaves = 0;
  take_units(tree);
  tree.summary = low_bits(tree.leaf_count());
  for (size_t leaf = 0; leaf < tree.leaf_count(); ++leaf) {
    tree.leaves()[leaf] = tree.slots_of_leaf(leaf);
  }
  tree.spilled_leaves.store(0, kRelaxed);
  tree.announced.store(false, kRelaxed);
  tree.listing.store(Listing::kQuiet, kRelaxed);
  tree_bytes[size_class].add(tree.slots * slot_size);
  record_owner(tree, owner);

  const SlotDivider divider(slot_size);
  const auto distance = static_cast<size_t>(
      reinterpret_cast<char*>(tree.marks) - reinterpret_cast<char*>(&tree));
  for_each_entry(tree, [&](Entry& entry, size_t granule) {
    entry.base = static_cast<uint32_t>(reinterpret_cast<uintptr_t>(tree.base));
    entry.inverse = static_cast<uint32_t>(divider.inverse());
    entry.shift = static_cast<uint8_t>(divider.shift());
    entry.slots = tree.slots;
    entry.marks = tree.marks;
    // Pairs with the acquire of a thread that walks the map, or has a hint.
    entry.occupant.store(Occupant::tree(size_class, granule, distance).word(),
                         kRelease);
  });
  return tree;
}

void change_owner(Tree& tree, RoomNode& owner) {
  record_owner(tree, owner);
  merge_remote_slots(tree);
}

void retire(Tree& tree) {
  for_each_entry(tree, [](Entry& entry, size_t) { entry.slots = 0; });
  set_occupant(tree.base, tree.granules, Occupant(Occupant::kFreed));
  tree_bytes[tree.size_class].subtract(size_t{tree.slots} * tree.slot_size);
  tree.owner.store(nullptr, kRelaxed);
  unassign_granules(tree.run(), tree.granules);
  release_units(tree);
  tree.state.store(Tree::State::kRetired, kRelaxed);
  // Only the granules that have pages are worth choosing first.
  char* const base = tree.run();
  const size_t granules = tree.granules;
  const auto used =
      static_cast<size_t>(end_of_committed(base, granules * kGranule) - base);
  const size_t dirty = divide_up(used, kGranule);
  release_run(base + dirty * kGranule, granules - dirty, /*dirty=*/false);
  release_run(base, dirty, /*dirty=*/true);
}

bool retire_with_live_slots(Tree& tree) {
  const size_t leaves = divide_up(tree.slots_ever_used, kWordBits);
  for (size_t leaf = 0; leaf < leaves; ++leaf) {
    if (marked_slots<kHeld>(tree.marks + leaf * kWordBits, ~Word{0}) != 0)
      return false;
  }
  merge_remote_slots(tree);
  clear_marks(tree.marks, leaves * kWordBits);
  retire(tree);
  return true;
}

bool purge_free_slots(Tree& tree, Purge& purge) {
  tree.ready_leaves = 0;
  bool left_some = false;
  // The run of free slots so far, which may go on in the next leaf.
  size_t first = 0;
  size_t end = 0;
  const auto purge_run = [&] {
    char* const start = first == 0 ? tree.run() : tree.slot(first);
    char* const stop = end == tree.slots ? tree.run() + tree.granules * kGranule
                                         : tree.slot(end);
    const auto bytes = static_cast<size_t>(stop - start);
    if (bytes >= kMinPage) left_some |= purge_pages(start, bytes, purge);
  };
  for_each_bit(tree.summary, [&](size_t leaf) {
    for_each_run(tree.leaves()[leaf], [&](size_t index, size_t count) {
      index += leaf * kWordBits;
      if (index != end) {
        purge_run();
        first = index;
      }
      end = index + count;
    });
  });
  if (end != tree.slots) {
    purge_run();
    first = end = tree.slots;  // What is left over after the last slot.
  }
  purge_run();
  return left_some;
}

}  // namespace fbf::internal

#include "lib/inspect/process_check.h"

#include "lib/heap/bin_theft.h"
#include "lib/heap/heap.h"
#include "lib/heap/holdings.h"
#include "lib/large/mapping_cache.h"
#include "lib/pages/commit.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/granule_sets.h"
#include "lib/space/runs.h"
#include "lib/trees/marks.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// The sums over all regions.
struct Totals {
  size_t committed_bytes = 0;
  size_t large_run_bytes = 0;
  size_t dirty_granules = 0;
  size_t in_arenas = 0;  // Tagged granules, less those that the arenas hold.
  size_t slots_in_bins = 0;
  size_t slots_held = 0;  // Neither live nor free in their trees.
};

bool has_free_granules(const char* start, size_t count) {
  Word free = 0;
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    free |= free_granules(Region::of(start), chunk, Granules::kAny) & granules;
  });
  return free != 0;
}

bool all_committed(const Tree& tree, size_t leaf, Word slots) {
  size_t missing = 0;
  for_each_run(slots, [&](size_t first, size_t count) {
    missing += uncommitted_bytes(tree.slot(leaf * kWordBits + first),
                                 count * tree.slot_size);
  });
  return missing == 0;
}

// `hidden` gets the leaves that have a free slot which no word leads to.
const char* broken_leaf_invariant(const Tree& tree, size_t leaf, Word& hidden,
                                  Totals& totals) {
  const Word all = tree.slots_of_leaf(leaf);
  const Atomic<Mark>* const marks = tree.marks + leaf * kWordBits;
  const Word merged = tree.leaves()[leaf];
  const Word remote = tree.remote[leaf].load(kRelaxed);
  const Word spilled = marked_slots<kSpilled>(marks, all);
  const Word live = marked_slots<kLive>(marks, all);
  const Word held = marked_slots<kHeld>(marks, all);
  if (((merged | remote) & ~all) != 0) return "a slot past the end is free";
  if ((merged & remote) != 0) return "a slot is free twice";
  if (((merged | remote) & live) != 0) return "a live slot is free";
  if ((merged | remote) != (all & ~(live | held | spilled)))
    return "a mark disagrees with its leaf";
  if (((tree.summary & bit(leaf)) != 0) != (merged != 0)) {
    return "a summary disagrees with its leaf";
  }
  if (remote != 0 && (tree.remote_summary.load(kRelaxed) & bit(leaf)) == 0) {
    return "a summary hides a remote slot";
  }
  if (!all_committed(tree, leaf, live | held)) return "a slot in use is purged";
  if ((tree.ready_leaves & bit(leaf)) != 0 && !all_committed(tree, leaf, all)) {
    return "a ready leaf is purged";
  }
  if (spilled != 0) hidden |= bit(leaf) & ~tree.spilled_leaves.load(kRelaxed);
  totals.slots_held += count_bits(held);
  return nullptr;
}

const char* broken_tree_invariant(Tree& tree, Totals& totals) {
  const Tree::State state = tree.state.load(kRelaxed);
  if (state == Tree::State::kRetired)
    return "a retired tree is on the address map";
  if (state == Tree::State::kLocked) return "a tree was left locked";
  const RoomNode& owner = *tree.owner.load(kRelaxed);
  for (size_t index = 0; index < tree.granules; ++index) {
    const Entry& entry = Entry::of(tree.base + index * kGranule);
    const Occupant occupant(entry.occupant.load(kRelaxed));
    if (occupant.kind() != Occupant::kTree || occupant.granule() != index ||
        &Tree::of(entry) != &tree) {
      return "a granule has two uses";
    }
    if (entry.bin.load(kRelaxed) != owner.bin ||
        owner.size_class != tree.size_class) {
      return "a tree does not know its owner";
    }
  }
  if (arena_at(tree.base) != Heap::of(owner.bin).arena())
    return "a tree is not in its owner's arena";
  Word hidden = 0;
  for (size_t leaf = 0; leaf < tree.leaf_count(); ++leaf) {
    if (const char* broken = broken_leaf_invariant(tree, leaf, hidden, totals))
      return broken;
  }
  const bool will_be_swept = trees_to_sweep().test(granule_number(tree.base));
  if (!will_be_swept && tree.listing.load(kRelaxed) != Listing::kQuiet) {
    return "a tree wrongly takes itself for listed";
  }
  if (hidden != 0 && !will_be_swept) return "a spilled slot is lost";
  if (tree.remote_summary.load(kRelaxed) != 0) {
    if (!will_be_swept) return "no sweep will come to a remote slot";
    // At the memory limit an owner drops the trees that it cannot use.
    if (!RoomSet::has(owner, tree) && tree.summary == 0) {
      return "an owner was not told of a remote slot";
    }
  }
  return nullptr;
}

const char* broken_run_invariant(char* start, Occupant occupant,
                                 Totals& totals) {
  for (size_t offset = kGranule; offset < occupant.bytes();
       offset += kGranule) {
    if (Occupant::in_region(start + offset).kind() != Occupant::kInterior) {
      return "a granule has two uses";
    }
  }
  if (occupant.kind() == Occupant::kHeldRun &&
      !held_runs().test(granule_number(start))) {
    return "no sweep will come to a held run";
  }
  if (usable_part(occupant.bytes(), occupant.lead()) >= kLargeBytes)
    totals.large_run_bytes += occupant.bytes();
  return uncommitted_bytes(start, occupant.bytes()) == 0
             ? nullptr
             : "a live run block is purged";
}

const char* broken_vacancy_invariant(char* granule, Totals& totals) {
  if (!has_free_granules(granule, 1)) {
    const size_t offset = Region::offset_of(granule);
    const Word blocked =
        Region::of(granule).blocked[offset / kChunkBytes].load(kRelaxed);
    return is_mapped(granule) || (blocked & bit(offset / kGranule)) == 0
               ? "a granule is neither free nor in use"
               : nullptr;
  }
  if (count_dirty(granule, 1) != 0) {
    ++totals.dirty_granules;
    return is_mapped(granule) ? nullptr : "a dirty granule is not mapped";
  }
  return uncommitted_bytes(granule, kGranule) == kGranule
             ? nullptr
             : "a clean granule has pages, which no sweep will find";
}

const char* broken_region_invariant(Region& region, Totals& totals) {
  for (size_t index = kFirstBlockChunk * kWordBits;
       index < kGranulesPerRegion;) {
    char* const start = region.start() + index * kGranule;
    if (index % kWordBits == 0 && chunk_of(start).mapped.load(kRelaxed) == 0 &&
        chunk_of(start).committed[0].load(kRelaxed) == 0) {
      index += kWordBits;
      continue;
    }
    const Occupant occupant = Occupant::in_region(start);
    size_t count = 1;
    const char* broken = nullptr;
    if (occupant.kind() == Occupant::kTree) {
      if (occupant.granule() != 0) return "a granule has two uses";
      count = tree_at(start).granules;
      broken = broken_tree_invariant(tree_at(start), totals);
    } else if (occupant.kind() == Occupant::kRun ||
               occupant.kind() == Occupant::kHeldRun) {
      count = occupant.granules();
      broken = broken_run_invariant(start, occupant, totals);
    } else {
      broken = broken_vacancy_invariant(start, totals);
    }
    if (broken != nullptr) return broken;
    const bool vacant = occupant.kind() == Occupant::kNothing ||
                        occupant.kind() == Occupant::kFreed;
    if (!vacant && has_free_granules(start, count))
      return "a granule is both free and in use";
    for (size_t granule = 0; granule < count; ++granule) {
      const uint32_t tag = tag_of(start + granule * kGranule).load(kRelaxed);
      if (tag != (vacant ? 0 : tag_of(start).load(kRelaxed)))
        return "a granule has the wrong tag";
      if (tag != 0) totals.in_arenas += kGranule;
    }
    totals.committed_bytes +=
        count * kGranule - uncommitted_bytes(start, count * kGranule);
    index += count;
  }
  return runs_are_listed(region, Granules::kAny) &&
                 runs_are_listed(region, Granules::kDirty)
             ? nullptr
             : "a free run is hidden from the search";
}

// Calls visit(slot) for each one in a heap's bins.
template <class Visit>
void for_each_held_slot(Heap& heap, Visit visit) {
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    SizeState* const size = heap.state_of(size_class);
    if (size == nullptr) continue;
    const Bin& bin = heap.bins()[size_class];
    const auto* const top =
        reinterpret_cast<const HeldSlot*>(bin.top.load(kRelaxed));
    for (const HeldSlot* slot = size->stack() + stolen_slots(bin); slot < top;
         ++slot) {
      visit(*slot, size_class);
    }
  }
}

const char* broken_bin_invariant(Heap& heap, Totals& totals) {
  const char* broken = nullptr;
  for_each_held_slot(heap, [&](const HeldSlot& slot, size_t size_class) {
    ++totals.slots_in_bins;
    const void* const block = slot.block.load(kRelaxed);
    const Occupant occupant = Occupant::at(block);
    if (occupant.kind() != Occupant::kTree ||
        occupant.size_class() != size_class) {
      broken = "a bin holds a slot of no tree of its size";
      return;
    }
    const Entry& entry = Entry::of(block);
    const size_t index = entry.index_of(block);
    if (slot.mark.load(kRelaxed) != &entry.marks[index] ||
        entry.marks[index].load(kRelaxed) != kHeld ||
        (Tree::of(entry).leaves()[index / kWordBits] & bit(index)) != 0) {
      broken = "a bin holds a slot that is live or in its tree";
    }
  });
  return broken;
}

const char* broken_arena_invariant(ArenaState& arena, Totals& totals) {
  const size_t holds = arena.holds.load(kRelaxed);
  const size_t mapped = arena.mapped_bytes.load(kRelaxed);
  totals.in_arenas -= round_down(holds, kMinPage) - mapped;
  if (holds == 0) {
    return arena.committed.value() == 0 &&
                   idle_arenas().test(granule_number(&arena))
               ? nullptr
               : "an arena's state is lost, or idle with pages";
  }
  if (!arena.is_open()) return nullptr;
  size_t held = 0;
  size_t committed = 0;
  for_each_granule_of(arena, [&](const char* granule) {
    held += kGranule;
    committed += kGranule - uncommitted_bytes(granule, kGranule);
  });
  size_t listed = 0;
  for_each_mapping_of(arena,
                      [&](const MappedBlock& block) { listed += block.bytes; });
  if (listed != mapped || held + mapped + 1 != holds)
    return "an arena has lost track of a granule or a mapping";
  return committed + mapped == arena.committed.value()
             ? nullptr
             : "an arena's count disagrees with its pages";
}

}  // namespace

const char* broken_process_invariant() {
  Totals totals;
  const char* broken = nullptr;
  for_each_occupant([&](char* start, Occupant occupant) {
    if (broken == nullptr && occupant.kind() == Occupant::kHeap) {
      broken = broken_bin_invariant(*reinterpret_cast<Heap*>(start), totals);
    } else if (broken == nullptr && occupant.kind() == Occupant::kArena) {
      broken =
          broken_arena_invariant(*reinterpret_cast<ArenaState*>(start), totals);
    }
  });
  for (size_t number = 0; broken == nullptr && number < region_count();
       ++number) {
    broken = broken_region_invariant(region_at(number), totals);
  }
  if (broken != nullptr) return broken;
  if (totals.in_arenas != 0) return "the arenas' holds disagree with the tags";
  if (totals.slots_held != totals.slots_in_bins)
    return "a slot is lost, or in two bins";
  if (totals.dirty_granules != dirty_granule_count())
    return "the dirty granules are miscounted";
  const size_t mapped = large_block_bytes.value() +
                        large_block_padding.value() - totals.large_run_bytes;
  if (totals.committed_bytes + mapped + cached_mapping_bytes() !=
      committed_bytes.value()) {
    return "the committed count disagrees with the pages";
  }
  return nullptr;
}

}  // namespace fbf::internal

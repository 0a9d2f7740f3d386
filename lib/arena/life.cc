#include "lib/arena/life.h"

#include "lib/arena/name.h"
#include "lib/blocks/blocks.h"
#include "lib/blocks/shortage.h"
#include "lib/heap/holdings.h"
#include "lib/heap/thread.h"
#include "lib/inspect/arenas.h"
#include "lib/os/message.h"
#include "lib/sweep/tick.h"
#include "lib/trees/listing.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"

namespace fbf::internal {
namespace {

// Calls visit(slot) for those with any of these bits in their marks. It needs
// no lock. A tree with a live slot stays, and one with none may become
// another's.
template <Mark Bits, class Visit>
void for_each_live_slot(const ArenaState& arena, char* granule,
                        Occupant occupant, Visit visit) {
  const Tree& tree = tree_at(granule);
  const auto* const marks = marks_of(tree, occupant);
  const size_t slots = tree.slots_to_count.load(kRelaxed);
  for (size_t first = 0; first < slots; first += kWordBits) {
    const Word live =
        marked_slots<Bits>(marks + first, low_bits(slots - first));
    if (live == 0) continue;
    if (!has_kept_its_tag(granule, arena)) return;
    char* const start = tree.slot(first);
    const size_t size = tree.slot_size;
    for_each_bit(live, [&](size_t index) {
      visit(LiveBlock::at(start + index * size));
    });
  }
}

void reset_tree(ArenaState& arena, char* granule, Occupant occupant) {
  if (Tree* const tree = try_lock_tree_of(arena, granule)) {
    if (retire_with_live_slots(*tree)) return;
    tree->unlock();
  }
  for_each_live_slot<kLive>(arena, granule, occupant,
                            [](const LiveBlock& slot) {
                              free_remote(Entry::of(slot.start), slot.index);
                            });
}

void reset_heaps(ArenaState& arena, Heap* self) {
  empty_bins_of(arena, self, [](Heap& heap) { heap.forget_growth(); });
}

void forget_chunks(ArenaState& arena, size_t from, size_t end) {
  for (size_t chunk = arena.next_chunk(from); chunk < end;
       chunk = arena.next_chunk(chunk + 1))
    arena.chunks().clear(chunk);
}

// So that the next walk passes over them. No granule may gain the tag
// meanwhile.
void forget_empty_chunks(ArenaState& arena) {
  size_t from = 0;
  // With only its own hold left it has no granule, and nothing need be read.
  if (arena.holds.load(kRelaxed) != 1) {
    for_each_granule_of(arena, [&](const char* granule) {
      const size_t chunk = granule_number(granule) / kWordBits;
      if (chunk >= from) forget_chunks(arena, from, chunk);
      from = chunk + 1;
    });
  }
  forget_chunks(arena, from, kNoBit);
}

// Returns whether one ended with its thread in a fork(), and so keeps its heap.
bool refuse_open_scopes(ArenaState& arena) {
  bool is_open = arena_in_force() == &arena ||
                 arena.scopes_without_a_heap.load(kRelaxed) != 0;
  bool is_stranded = false;
  for_each_heap_of(arena, [&](Heap& heap) {
    const uint32_t purpose = heap.loan().purpose.load(kRelaxed);
    is_open |= purpose == scope_purpose.load(kRelaxed);
    is_stranded |= purpose > kForACall;
  });
  if (!is_open) return is_stranded;
  os::Line line;
  line.text("fbf: arena ").quoted(ArenaName(arena).text());
  line.text(" is destroyed while a Scope names it").print_and_abort();
}

// Unlocks the tree.
void pass_on(Tree& tree) {
  if (!has_live_slots(tree)) {
    merge_all_slots(tree);
    if (measure_room(tree).slots == tree.slots) return retire(tree);
  }
  // Or the next search for room would go through every full one.
  if (const ThreadHeap heap;
      heap && heap->take_over(tree) && !has_local_room(tree)) {
    forget_room(tree, *tree.owner.load(kRelaxed));
  }
  const RoomNode& owner = *tree.owner.load(kRelaxed);
  list_globally(tree, owner);
  tree.unlock();
}

}  // namespace

ArenaState* open_arena(std::string_view name) {
  ArenaState* arena = ArenaState::acquire();
  if (FBF_UNLIKELY(arena == nullptr)) {
    const InArena in_default(nullptr);
    arena = static_cast<ArenaState*>(
        Shortage(0, kGranule, kGranule).persist([](Need) -> void* {
          return ArenaState::acquire();
        }));
  }
  if (arena == nullptr) return nullptr;
  if (FBF_UNLIKELY(arena->has_had_guests.load(kRelaxed))) {
    arena->has_had_guests.store(false, kRelaxed);
    reset_heaps(*arena, nullptr);
  }
  set_name(*arena, name);
  return arena;
}

void reset_arena(ArenaState& arena, Notice notice,
                 void (*hear)(const LiveBlock&)) {
  const auto free_large = [&](const char* start) {
    const LiveBlock block = LiveBlock::at(start);
    if (notice != Notice::kNone) hear(block);
    free_block(block);
  };
  reset_heaps(arena, this_thread.heap);
  size_t in_trees = 0;
  for_each_occupant_of(arena, [&](char* start, Occupant occupant) {
    // The tag that led here may have been that of an empty tree.
    if (occupant.kind() == Occupant::kRun) {
      if (has_kept_its_tag(start, arena)) free_large(start + occupant.lead());
      return;
    }
    if (notice == Notice::kAll)
      for_each_live_slot<kLive>(arena, start, occupant, hear);
    if (notice == Notice::kSampled)
      for_each_live_slot<kSampled>(arena, start, occupant, hear);
    in_trees += tree_at(start).slots_to_count.load(kRelaxed) *
                slot_size_of(occupant.size_class());
    reset_tree(arena, start, occupant);
  });
  for_each_mapping_of(arena, [&](const MappedBlock& block) {
    free_large(block.start + block.lead);
  });
  forget_empty_chunks(arena);
  if (in_trees != 0) tick_after_large(static_cast<ptrdiff_t>(in_trees));
}

void close_arena(ArenaState& arena) {
  const bool is_stranded = refuse_open_scopes(arena);
  arena.open.store(false, kRelaxed);
  // It has nothing but its own hold, and so no slot in a bin.
  if (arena.holds.load(kRelaxed) != 1) {
    const InArena in_default(nullptr);
    reset_heaps(arena, nullptr);
    for_each_occupant_of(arena, [&](char* start, Occupant occupant) {
      if (occupant.kind() != Occupant::kTree) return;
      if (Tree* const tree = try_lock_tree_of(arena, start)) pass_on(*tree);
    });
  }
  // Nothing walks a closed arena.
  forget_chunks(arena, 0, kNoBit);
  if (!is_stranded) arena.let_go(1);
}

}  // namespace fbf::internal

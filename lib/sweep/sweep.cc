#include "lib/sweep/sweep.h"

#include <algorithm>
#include <utility>

#include "lib/heap/supply.h"
#include "lib/large/mapping_cache.h"
#include "lib/os/fence.h"
#include "lib/os/options.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_split.h"
#include "lib/pages/spare_policy.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/granule_sets.h"
#include "lib/space/runs.h"
#include "lib/space/sweep_timer.h"
#include "lib/trees/listing.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// In this order each stage feeds the next.
enum class Stage : uint8_t {
  kNone,
  kHeaps,
  kTrees,
  kChunks,
  kSplits,
  kMappings
};

struct Cursor {
  static Cursor of(Word word) {
    return {static_cast<Stage>(word & 0xff),
            static_cast<Scope>(word >> 8 & 0xff),
            static_cast<uint16_t>(word >> 16), word >> 32};
  }
  Word word() const {
    return static_cast<Word>(stage) | static_cast<Word>(scope) << 8 |
           Word{serial} << 16 | number << 32;
  }

  Stage stage;
  Scope scope;
  // Keeps a step that has slept through a sweep from moving the next one on.
  uint16_t serial;
  size_t number;
};

// Zero between sweeps. Written by any thread that sweeps. The release that
// starts a sweep pairs with the acquires that move it on, and so puts the fence
// before every step.
alignas(kCacheLine) Atomic<Word> cursor;

SparePolicy spare_policy;

// Each of these returns whether the next sweep should come again.

bool sweep_heap(char* granule, Scope scope, Heap* self) {
  auto* const heap = reinterpret_cast<Heap*>(granule);
  if (heap != self || scope == Scope::kIdle) return heap->sweep(scope);
  self->flush_all();
  return true;
}

// Unlocks the tree.
bool sweep_locked_tree(Tree& tree, Purge& purge) {
  merge_all_slots(tree);
  const size_t room = measure_room(tree).slots;
  if (room == tree.slots) {
    retire(tree);
    return false;
  }
  const bool left_some = purge_free_slots(tree, purge);
  RoomNode& owner = *tree.owner.load(kRelaxed);
  tree.unlock();
  if (room != 0) {
    owner.announce(owner.index_of(tree));
    offer_tree(owner.size_class, owner.granule_number_of(tree));
  }
  return left_some;
}

bool sweep_tree(char* granule, Purge& purge) {
  Tree& tree = tree_at(granule);
  if (!tree.try_lock())
    return tree.state.load(kRelaxed) != Tree::State::kRetired;
  const bool quiet = was_quiet(tree);
  return sweep_locked_tree(tree, purge) || !quiet;
}

// Releases each granule as dirty or clean. Returns whether any is dirty.
bool release_by_pages(char* start, size_t count) {
  Word dirty = 0;
  for (size_t index = 0; index < count; ++index) {
    if (uncommitted_bytes(start + index * kGranule, kGranule) != kGranule)
      dirty |= bit(index);
  }
  for (const bool wanted : {false, true}) {
    for_each_run(wanted ? dirty : ~dirty & low_bits(count),
                 [&](size_t first, size_t length) {
                   release_run(start + first * kGranule, length, wanted);
                 });
  }
  return dirty != 0;
}

// A granule that is not mapped may hold a mapping of the program's, so no call
// to the kernel may reach across one.
bool purge_mapped_granules(char* start, size_t count, Purge& purge) {
  const size_t first = Region::offset_of(start) / kGranule % kWordBits;
  const Word mapped = chunk_of(start).mapped.load(kRelaxed) >> first;
  bool left_some = false;
  for_each_run(mapped & low_bits(count), [&](size_t index, size_t length) {
    left_some |=
        purge_pages(start + index * kGranule, length * kGranule, purge);
  });
  return left_some;
}

// Takes the chunk's free runs from `from` on. If time runs out it lists the
// next run, which lies ahead of the cursor.
bool sweep_chunk(char* from, Purge& purge) {
  Region& region = Region::of(from);
  const size_t chunk = Region::offset_of(from) / kChunkBytes;
  unblock_granules(region, chunk);
  const size_t skipped = Region::offset_of(from) % kChunkBytes / kGranule;
  char* const chunk_start = from - skipped * kGranule;
  const Word dirty = free_granules(region, chunk, Granules::kDirty);
  bool begun = false;
  bool stopped = false;
  bool left_some = false;
  bool refused = false;
  const auto sweep_run = [&](size_t first, size_t count) {
    char* const start = chunk_start + first * kGranule;
    if (stopped || (dirty >> first & low_bits(count)) == 0) return;
    if (std::exchange(begun, true) && purge.deadline.passed()) {
      stopped = true;
      chunks_to_sweep().set(granule_number(start));
      sweep_timer.request();  // Another thread may have moved the cursor on.
      return;
    }
    if (!claim_granules(start, count)) {
      left_some = true;
      return;
    }
    const bool waits = purge_mapped_granules(start, count, purge);
    if (!waits) purge_tree_space(start, count);
    const bool has_pages = release_by_pages(start, count);
    left_some |= waits;
    refused |= has_pages && !waits;
  };
  // Clean neighbours are claimed too, so that the metadata for all can go.
  for_each_run(
      free_granules(region, chunk, Granules::kAny) >> skipped << skipped,
      sweep_run);
  // Locked pages must not keep the sweeps going for ever.
  if (refused) chunks_to_sweep().clear(granule_number(chunk_start));
  return left_some;
}

GranuleSet set_of(Stage stage) {
  switch (stage) {
    case Stage::kHeaps:
      return heaps_to_sweep();
    case Stage::kTrees:
      return trees_to_sweep();
    case Stage::kChunks:
      return chunks_to_sweep();
    default:
      return huge_pages_to_split();
  }
}

void visit(Stage stage, size_t number, Purge& purge, Heap* self) {
  char* const granule = granule_start(number);
  if (stage == Stage::kSplits) return split_again(granule, /*counts=*/true);
  if (!set_of(stage).clear(number)) return;
  const bool again = stage == Stage::kHeaps
                         ? sweep_heap(granule, purge.scope, self)
                     : stage == Stage::kTrees ? sweep_tree(granule, purge)
                                              : sweep_chunk(granule, purge);
  if (again) {
    set_of(stage).set(stage == Stage::kChunks ? round_down(number, kWordBits)
                                              : number);
    sweep_timer.request();
  }
}

Stage stage_after(Stage stage, uint64_t now_ms) {
  return stage == Stage::kChunks && !take_turn_to_split(now_ms)
             ? Stage::kMappings
             : static_cast<Stage>(static_cast<int>(stage) + 1);
}

void restart_timer() {
  if (const uint64_t started = sweep_timer.started_ms();
      started != 0 && sweep_timer.stop(started)) {
    sweep_timer.request();
  }
}

// When the delay has passed twice over, the program has been idle, and so has
// whatever is free.
bool try_start(uint64_t now_ms) {
  if (ms_to_next_split(now_ms) == 0) sweep_timer.request();
  const uint64_t started = sweep_timer.started_ms();
  const uint64_t delay = get_option(Option::kPurgeDelayMs);
  if (now_ms < started && os::now_ms() < started)
    restart_timer();  // The clock has stepped back.
  if (started == 0 || now_ms <= started + delay || !sweep_timer.stop(started)) {
    return false;
  }
  os::fence_all_threads();
  spare_policy.age();
  const Scope scope = now_ms > started + 2 * delay ? Scope::kAll : Scope::kIdle;
  const auto serial = static_cast<uint16_t>(started);
  const Word first = Cursor{Stage::kHeaps, scope, serial, 0}.word();
  // Another sweep may have begun meanwhile, and only its own fence covers it.
  if (Word none = 0;
      !cursor.compare_exchange_strong(none, first, kRelease, kRelaxed)) {
    sweep_timer.request();
  }
  // The background purge may have looked just now, and found nothing pending.
  sweep_timer.doorbell.ring();
  return true;
}

// The delay counts from the end of a sweep, however long that took.
void finish(Word word) {
  if (!cursor.compare_exchange_strong(word, 0, kRelaxed)) return;
  restart_timer();
}

}  // namespace

bool sweep_is_pending() {
  return sweep_timer.started_ms() != 0 || cursor.load(kRelaxed) != 0;
}

uint64_t ms_to_next_step(uint64_t now_ms) {
  if (cursor.load(kRelaxed) != 0) return 0;
  const uint64_t delay = get_option(Option::kPurgeDelayMs);
  if (delay == kNeverPurge) return UINT64_MAX;
  const uint64_t started = sweep_timer.started_ms();
  if (started == 0) return ms_to_next_split(now_ms);
  const uint64_t elapsed =
      now_ms - started;  // Wraps if the clock stepped back.
  return elapsed > delay ? 0 : delay + 1 - elapsed;
}

void sweep_if_due(uint64_t now_ms, Heap* self, uint64_t step_us) {
  if (cursor.load(kRelaxed) == 0 && !try_start(now_ms)) return;
  const auto deadline = os::Deadline::after_us(step_us);
  do {
    Word word = cursor.load(kAcquire);
    const Cursor at = Cursor::of(word);
    Purge purge = {at.scope, deadline};
    if (at.stage == Stage::kNone) return;
    if (at.stage == Stage::kMappings) {
      if (sweep_cached_mappings(purge)) finish(word);
      return;
    }
    const size_t number = set_of(at.stage).next(at.number);
    const Cursor next =
        number != kNoBit
            ? Cursor{at.stage, at.scope, at.serial, number + 1}
            : Cursor{stage_after(at.stage, now_ms), at.scope, at.serial, 0};
    if (cursor.compare_exchange_strong(word, next.word(), kRelaxed) &&
        number != kNoBit) {
      visit(at.stage, number, purge, self);
    }
  } while (!deadline.passed());
}

size_t sweep_everything(Heap* self) {
  Purge purge = {Scope::kAll};
  for_each_occupant([&](char* start, Occupant occupant) {
    if (occupant.kind() == Occupant::kHeap &&
        sweep_heap(start, Scope::kAll, self)) {
      heaps_to_sweep().set(granule_number(start));
    }
  });
  for_each_occupant([&](char* start, Occupant occupant) {
    if (occupant.kind() == Occupant::kTree && tree_at(start).try_lock()) {
      sweep_locked_tree(tree_at(start), purge);
    }
  });
  for (size_t number = 0; number < region_count(); ++number) {
    Region& region = region_at(number);
    for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk) {
      if ((region.dirty[chunk].load(kRelaxed) |
           region.blocked[chunk].load(kRelaxed)) == 0) {
        continue;
      }
      sweep_chunk(region.start() + chunk * kChunkBytes, purge);
    }
  }
  const GranuleSet unsplit = huge_pages_to_split();
  for (size_t number = unsplit.first(); number != kNoBit;
       number = unsplit.next(number + 1)) {
    split_again(granule_start(number), /*counts=*/false);
  }
  sweep_cached_mappings(purge);
  return purge.bytes;
}

void make_way_for_growth() {
  const size_t growth = take_growth();
  if (growth == 0 || get_option(Option::kPurgeDelayMs) == kNeverPurge) return;
  const size_t bytes = spare_policy.bytes_to_exchange(
      growth, dirty_granule_count() * kGranule + cached_mapping_bytes(),
      committed_bytes.value());
  if (bytes == 0) return;
  Purge purge = {Scope::kAll, os::Deadline::after_us(kStepUs)};
  purge.bytes = std::min(bytes, cached_mapping_bytes());
  evict_cached_mappings(purge.bytes);
  for (size_t number = chunks_to_sweep().first();
       number != kNoBit && purge.bytes < bytes && !purge.deadline.passed();
       number = chunks_to_sweep().next(number + 1)) {
    visit(Stage::kChunks, number, purge, nullptr);
  }
}

}  // namespace fbf::internal

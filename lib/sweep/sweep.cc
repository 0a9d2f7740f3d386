#include "lib/sweep/sweep.h"

#include <algorithm>

#include "lib/heap/bin_theft.h"
#include "lib/heap/holdings.h"
#include "lib/large/mapping_cache.h"
#include "lib/os/fence.h"
#include "lib/os/options.h"
#include "lib/pages/huge_split.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"
#include "lib/space/granule_sets.h"
#include "lib/space/sweep_timer.h"
#include "lib/sweep/free_granules.h"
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
  kRuns,
  kChunks,
  kSplits,
  kMappings
};

struct Cursor {
  static Cursor of(Word word) {
    return {static_cast<Stage>(word & 0xff),
            static_cast<Reason>(word >> 8 & 0xff),
            static_cast<uint16_t>(word >> 16), word >> 32};
  }
  Word word() const {
    return static_cast<Word>(stage) | static_cast<Word>(reason) << 8 |
           Word{serial} << 16 | number << 32;
  }

  Stage stage;
  Reason reason;
  // Keeps a step that has slept through a sweep from moving the next one on.
  uint16_t serial;
  size_t number;
};

// Zero between sweeps. Written by any thread that sweeps. The release that
// starts a sweep pairs with the acquires that move it on, and so puts the fence
// before every step.
alignas(kCacheLine) Atomic<Word> cursor;

// Drawn by each thread that starts one. Relaxed: it only tells them apart.
Atomic<size_t> sweeps_started;

// Each of these returns whether the next sweep should come again.

bool sweep_heap(char* granule, Scope scope, Heap* self, Theft& theft) {
  auto* const heap = reinterpret_cast<Heap*>(granule);
  if (heap != self || scope == Scope::kIdle) return heap->sweep(scope, theft);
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
  RoomNode& owner = *tree.owner.load(kRelaxed);
  const bool left_some = purge_free_slots(tree, purge);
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

GranuleSet set_of(Stage stage) {
  switch (stage) {
    case Stage::kHeaps:
      return heaps_to_sweep();
    case Stage::kTrees:
      return trees_to_sweep();
    case Stage::kRuns:
      return held_runs();
    case Stage::kChunks:
      return chunks_to_sweep();
    default:
      return huge_pages_to_split();
  }
}

void visit(Stage stage, size_t number, Purge& purge, Heap* self, Theft& theft) {
  char* const granule = granule_start(number);
  if (stage == Stage::kSplits) return split_again(granule, /*counts=*/true);
  if (stage == Stage::kRuns)
    return static_cast<void>(HeldRuns::release(number));
  if (!set_of(stage).clear(number)) return;
  const bool again = stage == Stage::kHeaps
                         ? sweep_heap(granule, purge.scope, self, theft)
                     : stage == Stage::kTrees ? sweep_tree(granule, purge)
                                              : sweep_chunk(granule, purge);
  if (again) {
    set_of(stage).set(stage == Stage::kChunks ? round_down(number, kWordBits)
                                              : number);
    sweep_timer.request();
  }
}

// Only time tells whether a thread sleeps, so only then are the heaps visited.
Stage first_stage(Reason reason) {
  return is_timed(reason)              ? Stage::kHeaps
         : reason == Reason::kExchange ? Stage::kRuns
                                       : Stage::kTrees;
}

// Growth tries the trees alone before it comes to an exchange.
Stage stage_after(Stage stage, Reason reason, uint64_t now_ms) {
  if (stage == Stage::kTrees && reason == Reason::kGrowth) return Stage::kNone;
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

// A sweep that is not timed leaves the timer running.
bool try_start(const Reading& now) {
  if (ms_to_next_split(now.now_ms) == 0) sweep_timer.request();
  if (now.now_ms < now.timer_ms && os::now_ms() < now.timer_ms) {
    restart_timer();  // The clock has stepped back.
  }
  const Reason reason = controller.reason_to_sweep(now);
  if (reason == Reason::kNone ||
      (is_timed(reason) && !sweep_timer.stop(now.timer_ms))) {
    return false;
  }
  controller.note_start(reason, now);
  os::fence_all_threads();
  const auto serial =
      static_cast<uint16_t>(sweeps_started.fetch_add(1, kRelaxed));
  const Word first = Cursor{first_stage(reason), reason, serial, 0}.word();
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
  if (cursor.compare_exchange_strong(word, 0, kRelaxed) &&
      is_timed(Cursor::of(word).reason)) {
    restart_timer();
  }
}

// Moves the cursor on until the purge has no more time, or its sweep has ended.
// A thread that has slept into another kind of sweep stops too.
void advance(Reason reason, uint64_t now_ms, Purge& purge, Heap* self) {
  Theft theft;
  do {
    Word word = cursor.load(kAcquire);
    const Cursor at = Cursor::of(word);
    if (at.stage == Stage::kNone || at.reason != reason) return;
    if (at.stage != Stage::kHeaps) theft.finish();
    if (at.stage == Stage::kMappings) {
      if (sweep_cached_mappings(purge)) finish(word);
      return;
    }
    const size_t number = set_of(at.stage).next(at.number);
    const Cursor next = number != kNoBit
                            ? Cursor{at.stage, reason, at.serial, number + 1}
                            : Cursor{stage_after(at.stage, reason, now_ms),
                                     reason, at.serial, 0};
    if (next.stage == Stage::kNone) return finish(word);
    if (cursor.compare_exchange_strong(word, next.word(), kRelaxed) &&
        number != kNoBit) {
      visit(at.stage, number, purge, self, theft);
    }
  } while (!purge.deadline.passed());
}

// Returns the bytes that it has purged.
size_t take_step(const Reading& now, uint64_t step_us, Heap* self) {
  const Cursor at = Cursor::of(cursor.load(kRelaxed));
  const size_t to_spare = controller.bytes_to_spare();
  Purge purge = {controller.scope_of(at.reason, now),
                 os::Deadline::after_us(step_us), to_spare};
  advance(at.reason, now.now_ms, purge, self);
  controller.note_step(at.reason, take_reading(now.now_ms),
                       {purge.deadline.elapsed_us(), purge.bytes,
                        purge.newly_free, to_spare - purge.to_spare});
  return purge.bytes;
}

}  // namespace

Controller controller;

Reading take_reading(uint64_t now_ms, bool has_grown) {
  const uint64_t wanted = get_option(Option::kPurgeDelayMs);
  const bool adapts = wanted == kAdaptiveDelay;
  const size_t committed = committed_bytes.value();
  const size_t option = get_option(Option::kSoftLimit);
  const size_t limit = option == 0 ? SIZE_MAX : option;
  // Above the limit the heaps have to be visited too, whatever the delay.
  const uint64_t delay = adapts || committed > limit
                             ? std::min(wanted, Controller::kDefaultDelayMs)
                             : wanted;
  const uint64_t timer_ms = sweep_timer.started_ms();
  return {now_ms,
          timer_ms,
          timer_ms != 0 || cursor.load(kRelaxed) != 0,
          committed,
          refetched_bytes.load(kRelaxed),
          limit,
          delay,
          adapts,
          has_grown};
}

bool sweep_is_under_way() { return cursor.load(kRelaxed) != 0; }

bool may_step_at_once() {
  return sweep_is_under_way() || get_option(Option::kSoftLimit) != 0;
}

uint64_t ms_to_next_step(const Reading& now) {
  if (cursor.load(kRelaxed) != 0 ||
      controller.reason_to_sweep(now) != Reason::kNone)
    return 0;
  const bool never = now.delay_ms == kNeverPurge;
  if (now.timer_ms == 0)
    return never ? UINT64_MAX : ms_to_next_split(now.now_ms);
  if (now.timer_ms > now.now_ms) return 0;  // The clock may have stepped back.
  const uint64_t left =
      never ? UINT64_MAX : now.timer_ms + now.delay_ms + 1 - now.now_ms;
  // Above the limit, frees should not wait for the delay.
  return now.committed > now.soft_limit
             ? std::min(left, Controller::kLimitPauseMs)
             : left;
}

bool sweep_if_due(Reading now, Heap* self, uint64_t elapsed_ms) {
  bool stepped = false;
  while (cursor.load(kRelaxed) != 0 || try_start(now)) {
    const uint64_t step_us = elapsed_ms == kAllTheTime
                                 ? kStepUs
                                 : controller.step_us(now, elapsed_ms);
    if (step_us == 0) break;
    stepped = true;
    // Above the limit, a call goes on for as long as that helps.
    if (take_step(now, step_us, self) == 0) break;
    now = take_reading(now.now_ms);
    if (now.committed <= now.soft_limit) break;
  }
  return stepped;
}

size_t sweep_everything(Heap* self) {
  Purge purge = {Scope::kAll};
  Theft theft;
  for_each_occupant([&](char* start, Occupant occupant) {
    if (occupant.kind() == Occupant::kHeap &&
        sweep_heap(start, Scope::kAll, self, theft)) {
      heaps_to_sweep().set(granule_number(start));
    }
  });
  theft.finish();
  for_each_occupant([&](char* start, Occupant occupant) {
    if (occupant.kind() == Occupant::kTree && tree_at(start).try_lock()) {
      sweep_locked_tree(tree_at(start), purge);
    }
  });
  for (size_t number = held_runs().first(); number != kNoBit;
       number = held_runs().next(number + 1)) {
    HeldRuns::release(number);
  }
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

void sweep_arena(ArenaState& arena, Heap* self) {
  empty_bins_of(arena, self, [](Heap&) {});
  Purge purge = {Scope::kAll};
  for_each_occupant_of(arena, [&](char* start, Occupant occupant) {
    if (occupant.kind() != Occupant::kTree) return;
    if (Tree* const tree = try_lock_tree_of(arena, start))
      sweep_locked_tree(*tree, purge);
  });
}

}  // namespace fbf::internal

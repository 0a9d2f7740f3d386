#include "lib/heap/heap.h"

#include <algorithm>
#include <utility>

#include "lib/heap/bin_theft.h"
#include "lib/heap/loans.h"
#include "lib/os/fence.h"
#include "lib/space/address_map.h"
#include "lib/space/granule_sets.h"
#include "lib/space/sweep_timer.h"
#include "lib/trees/listing.h"

namespace fbf::internal {
namespace {

// What a bin may hold back from other sizes and threads.
constexpr size_t kStackBytes = size_t{64} << 10;

// While other threads keep freeing a size, a thread allocates about this much
// of it before it takes their slots back. The two then work on different lines.
constexpr size_t kDistanceBytes = size_t{48} << 10;
constexpr size_t kLongestPause = 32;

// Sweeps offer whatever an exit leaves beyond these.
constexpr size_t kTreesOfferedAtExit = 64;

// Written by each thread that makes one. Relaxed: it only steers choices.
Atomic<size_t> heaps_made;

}  // namespace

Heap* Heap::acquire(Heap* preferred) {
  const auto try_take = [](Heap& heap) {
    return !heap.taken_.load(kRelaxed) && !heap.taken_.exchange(true, kAcquire);
  };
  if (preferred != nullptr && try_take(*preferred)) return preferred;
  for (size_t number = 0; (number = idle_heaps().take_first()) != kNoBit;) {
    auto* const heap = reinterpret_cast<Heap*>(granule_start(number));
    if (try_take(*heap)) return heap;
  }
  return make(nullptr);
}

Heap* Heap::make(ArenaState* arena) {
  char* const granule = map_metadata_granule();
  if (granule == nullptr) return nullptr;
  auto* const heap = reinterpret_cast<Heap*>(granule);
  if (arena == nullptr) heaps_made.fetch_add(1, kRelaxed);
  heap->arena_ = arena;
  heap->taken_.store(true, kRelaxed);
  heap->spare_ = granule + round_up(sizeof(Heap), kCacheLine);
  heap->spare_end_ = granule + kBinsOffset;
  // Pairs with the acquire in for_each_occupant().
  Entry::of(granule).occupant.store(Occupant::kHeap, kRelease);
  return heap;
}

size_t Heap::count() { return heaps_made.load(kRelaxed); }

void Heap::release() {
  flush_all();
  activity_.store(Activity::kDormant, kRelaxed);
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    if (SizeState* const state = state_of(size_class)) {
      state->room.for_lowest(kTreesOfferedAtExit, keep_listed);
    }
  }
  taken_.store(false, kRelease);
  idle_heaps().set(granule_number(this));
}

void Heap::flush(size_t size_class) {
  if (SizeState* const state = state_of(size_class)) {
    empty_own_bin(bins()[size_class], *state);
  }
}

bool Heap::flush_all() {
  bool any = false;
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    SizeState* const state = state_of(size_class);
    if (state == nullptr) continue;
    Bin& bin = bins()[size_class];
    any |= bin.top.load(kRelaxed) > bin.floor.load(kRelaxed);
    empty_own_bin(bin, *state);
  }
  return any;
}

void Heap::forget_growth() {
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    if (SizeState* const state = state_of(size_class))
      state->recent_granules = 0;
  }
}

void Heap::note_tick(uint32_t calls) {
  calls_ += calls;
  if (!has_sizes_) return;  // No sweep need come by.
  note_activity();
  if (!std::exchange(flush_is_due_, false)) return;
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    SizeState* const state = state_of(size_class);
    if (state == nullptr) continue;
    state->recent_granules /= 2;
    flush(size_class);
  }
}

void Heap::reset_rarity(Bin& bin, SizeState& state) const {
  state.rarity.reset(bin.slot_size, count(), calls_);
  if (!state.rarity.is_rare()) return;
  state.batch = 1;
  state.open_for_frees(bin);
}

// The first call after a sweep, or of a thread. It has to show anew which sizes
// it uses.
void Heap::become_active() {
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    SizeState* const state = state_of(size_class);
    if (state == nullptr) continue;
    state->demand = 0;
    reset_rarity(bins()[size_class], *state);
  }
  flush_is_due_ |= activity_.load(kRelaxed) == Activity::kQuiet;
  activity_.store(Activity::kActive, kRelaxed);
  ask_for_a_sweep();
}

void Heap::ask_for_a_sweep() {
  heaps_to_sweep().set(granule_number(this));
  sweep_timer.request();
}

bool Heap::sweep(Scope scope, Theft& theft) {
  if (scope == Scope::kIdle) {
    if (is_dormant() && !taken_.load(kRelaxed)) return false;
    if (Activity active = Activity::kActive;
        activity_.compare_exchange_strong(active, Activity::kQuiet, kRelaxed)) {
      return true;
    }
  }
  // A thread that still takes itself for active will not list the heap again.
  const bool was_active =
      activity_.exchange(Activity::kDormant, kRelaxed) == Activity::kActive;
  if (arena_ != nullptr && try_borrow(*this, kForACall)) {
    os::join_fences();
    flush_all();
    give_back(*this);
  } else {
    theft.add(*this);
  }
  return was_active;
}

bool Heap::reserve_metadata(size_t bytes) {
  if (has_metadata(bytes)) return true;
  char* const granule = map_metadata_granule();
  if (granule == nullptr) return false;
  spare_ = granule;
  spare_end_ = granule + kGranule;
  return true;
}

SizeState* Heap::start_size(size_t size_class) {
  const size_t slot_size = slot_size_of(size_class);
  const size_t depth =
      std::clamp<size_t>(kStackBytes / slot_size, 1, kMaxDepth);
  const size_t bytes = sizeof(SizeState) + depth * sizeof(HeldSlot);
  if (!reserve_metadata(bytes + alignof(SizeState))) return nullptr;
  auto* const state = reinterpret_cast<SizeState*>(
      round_up(reinterpret_cast<uintptr_t>(spare_), alignof(SizeState)));
  spare_ = reinterpret_cast<char*>(state) + bytes;
  state->depth = static_cast<uint8_t>(depth);
  state->pause = static_cast<uint8_t>(
      std::min(kDistanceBytes / (kMaxDepth * slot_size), kLongestPause));
  state->batch = static_cast<uint8_t>(divide_up(depth, 8));

  Bin& bin = bins()[size_class];
  bin.slot_size = static_cast<uint32_t>(slot_size);
  bin.slack = static_cast<uint32_t>(slack_of(size_class));
  bin.top.store(state->bottom(), kRelaxed);
  has_sizes_ = true;
  reset_rarity(bin, *state);
  open_bin(bin, *state);
  sizes_[size_class].store(state, kRelaxed);
  return state;
}

}  // namespace fbf::internal

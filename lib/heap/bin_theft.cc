#include "lib/heap/bin_theft.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "lib/os/fence.h"
#include "lib/os/message.h"
#include "lib/trees/listing.h"

namespace fbf::internal {
namespace {

// A closed floor lies above every address. It holds a ticket, or none, and the
// count of slots that thieves have taken since the bin was last open.
constexpr intptr_t kClosed = intptr_t{1} << 62;
constexpr intptr_t kCountMask = 0xff;
constexpr intptr_t kOwnersTicket = kCountMask + 1;

size_t count_in(intptr_t floor) {
  return floor >= kClosed ? static_cast<size_t>(floor & kCountMask) : 0;
}

size_t height_of(intptr_t top, SizeState& state) {
  return static_cast<size_t>(std::max<intptr_t>(top - state.bottom(), 0) /
                             Bin::kStep);
}

// Returns the tree if it has to be announced.
FBF_ALWAYS_INLINE Tree* return_slot(void* block) {
  const Entry& entry = Entry::of(block);
  const size_t index = entry.index_of(block);
  // Another thread freed it at the same instant as the owner.
  if (index >= entry.slots || entry.marks[index].load(kRelaxed) != kHeld) {
    os::report_misuse(os::Misuse::kDoubleFree, block);
  }
  return static_cast<Tree*>(spill(entry, index, entry.marks[index]));
}

// Whether nothing has come since the last thief.
bool is_emptied(const Bin& bin, SizeState& state) {
  const size_t height = height_of(bin.top.load(kRelaxed), state);
  return bin.floor.load(kRelaxed) == (kClosed | static_cast<intptr_t>(height));
}

// Step 1. A later thief takes over from an earlier one, which may be stopped.
bool close_bin(Bin& bin, intptr_t ticket) {
  bin.limit.store(0, kRelaxed);
  intptr_t floor = bin.floor.load(kRelaxed);
  return floor != (kClosed | kOwnersTicket) &&
         bin.floor.compare_exchange_strong(
             floor, kClosed | ticket | static_cast<intptr_t>(count_in(floor)),
             kAcquire, kRelaxed);
}

// Steps 3 and 4. Returns false if slots may be left.
bool steal_slots(Bin& bin, SizeState& state, intptr_t ticket) {
  intptr_t floor = bin.floor.load(kRelaxed);
  if ((floor & ~kCountMask) != (kClosed | ticket))
    return is_emptied(bin, state);
  const size_t first = count_in(floor);
  const size_t end = std::max(first, height_of(bin.top.load(kAcquire), state));
  void* blocks[Heap::kMaxDepth];
  for (size_t index = first; index < end; ++index) {
    blocks[index] = state.stack()[index].block.load(kRelaxed);
  }
  // Pairs with the owner's swap, after which it may overwrite what was copied.
  if (!bin.floor.compare_exchange_strong(
          floor, kClosed | static_cast<intptr_t>(end), kRelease, kRelaxed)) {
    return false;
  }
  for (size_t index = first; index < end; ++index) {
    if (Tree* const tree = return_slot(blocks[index])) {
      tree->announced.store(true, kRelaxed);
      announce_to_owner(*tree);
    }
  }
  return true;
}

}  // namespace

void empty_own_bin(Bin& bin, SizeState& state) {
  const size_t end = height_of(bin.top.load(kRelaxed), state);
  if (end == 0 && bin.floor.load(kRelaxed) == state.bottom()) {
    // A thief may have closed this end alone.
    return state.open_for_frees(bin);
  }
  const size_t first =
      count_in(bin.floor.exchange(kClosed | kOwnersTicket, kAcquire));
  for (size_t index = first; index < end; ++index) {
    if (Tree* const tree =
            return_slot(state.stack()[index].block.load(kRelaxed))) {
      Heap::of(&bin).announce(*tree);
    }
  }
  bin.top.store(state.bottom(), kRelaxed);
  open_bin(bin, state);
}

// An address on the thief's stack, which no other running thief can have.
intptr_t Theft::ticket() const {
  return reinterpret_cast<intptr_t>(this) * kOwnersTicket;
}

void Theft::add(Heap& heap) {
  bool any = false;
  for (size_t size_class = first_; size_class < end_; ++size_class) {
    Bin& bin = heap.bins()[size_class];
    SizeState* const state = heap.state_of(size_class);
    if (state == nullptr || is_emptied(bin, *state)) continue;
    any = true;
    if (close_bin(bin, ticket()))
      slots_ += 1 + height_of(bin.top.load(kRelaxed), *state);
  }
  if (!any) return;
  heaps_[heap_count_++] = &heap;
  if (heap_count_ == kMostHeaps || slots_ >= kEnoughSlots) finish();
}

void Theft::finish() {
  const size_t count = std::exchange(heap_count_, 0);
  slots_ = 0;
  // Where the kernel has no such fence, the slots stay with their threads.
  if (count == 0 || !os::fence_all_threads()) return;
  for (size_t index = 0; index < count; ++index) {
    Heap& heap = *heaps_[index];
    bool complete = true;
    for (size_t size_class = first_; size_class < end_; ++size_class) {
      if (SizeState* const state = heap.state_of(size_class))
        complete &= steal_slots(heap.bins()[size_class], *state, ticket());
    }
    if (!complete) heap.ask_for_a_sweep();
  }
}

size_t stolen_slots(const Bin& bin) {
  return count_in(bin.floor.load(kRelaxed));
}

}  // namespace fbf::internal

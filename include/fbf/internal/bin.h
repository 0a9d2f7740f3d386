// The free slots of one size that a thread can hand out without a search.

#ifndef FBF_INTERNAL_BIN_H_
#define FBF_INTERNAL_BIN_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"
#include "fbf/internal/entry.h"

namespace fbf::internal {

// A slot on a bin's stack. Written by the owner. Relaxed: Bin::top publishes
// it.
struct HeldSlot {
  void set(void* its_block, Atomic<Mark>* its_mark) {
    block.store(its_block, kRelaxed);
    mark.store(its_mark, kRelaxed);
  }

  Atomic<void*> block;
  Atomic<Atomic<Mark>*> mark;
};

// A stack of slots. Its thread uses it with plain loads and stores, yet another
// can take its slots while that one sleeps: lib/heap/bin_theft.h tells how.
// All zeros is a bin that has nothing.
struct Bin {
  static constexpr intptr_t kStep = sizeof(HeldSlot);

  // Returns null if the bin is empty or closed, and then leaves `top` one step
  // too low: the caller must go on to undo_pop().
  FBF_ALWAYS_INLINE void* pop() {
    const intptr_t place = top.load(kRelaxed) - kStep;
    top.store(place, kRelease);
    light_fence();
    if (FBF_UNLIKELY(place < floor.load(kRelaxed))) return nullptr;
    const HeldSlot& slot = *reinterpret_cast<HeldSlot*>(place);
    void* const block = slot.block.load(kRelaxed);
    slot.mark.load(kRelaxed)->store(kLive, kRelaxed);
    if (block == nullptr) __builtin_unreachable();
    return block;
  }
  void undo_pop() { top.store(top.load(kRelaxed) + kStep, kRelease); }

  // Fails at `limit`, which a thief lowers as it closes the bin.
  FBF_ALWAYS_INLINE bool push(void* block, Atomic<Mark>& mark) {
    const intptr_t place = top.load(kRelaxed);
    if (FBF_UNLIKELY(place >= limit.load(kRelaxed))) return false;
    mark.store(kHeld, kRelaxed);
    reinterpret_cast<HeldSlot*>(place)->set(block, &mark);
    top.store(place + kStep, kRelease);
    return true;
  }

  // Whether a request for `size` bytes may have come to this bin. Once an
  // alignment has padded one, any smaller size may.
  bool serves(size_t size) const { return slot_size - size <= slack; }

  // The address past the last slot. Written by the owner. Its releases pair
  // with a thief's acquire, and hand over the slots below it and their bytes.
  Atomic<intptr_t> top;
  // The stack's two ends. Set by the owner, and closed by a thief.
  Atomic<intptr_t> floor;
  Atomic<intptr_t> limit;

  uint32_t slot_size;
  uint32_t slack;
};

// Frees a slot past its bin, straight into its tree. Returns the tree if it has
// yet to be announced.
FBF_ALWAYS_INLINE TreeHead* spill(const Entry& entry, size_t index,
                                  Atomic<Mark>& mark) {
  TreeHead& tree = entry.tree();

  // Pairs with the acquire in a merge, and hands over the slot's bytes.
  mark.store(kSpilled, kRelease);
  tree.spilled_leaves.store(
      tree.spilled_leaves.load(kRelaxed) | bit(index / kWordBits), kRelaxed);
  light_fence();
  return FBF_LIKELY(tree.announced.load(kRelaxed)) ? nullptr : &tree;
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_BIN_H_

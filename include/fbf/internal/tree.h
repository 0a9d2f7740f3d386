// A tree: up to 4096 adjacent slots of one size, and two bit trees over them.
//
// The owner's bit tree (`summary`, Leaf::free) has one writer. Other threads
// free into the remote one (`remote_summary`, Leaf::remote), which the owner
// merges. A slot is live when neither has its bit.
//
// A Tree lies apart from its slots and is never unmapped. All zeros is a valid
// retired tree, so a thread that is late may still touch the atomics.

#ifndef FBF_INTERNAL_TREE_H_
#define FBF_INTERNAL_TREE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"

namespace fbf::internal {

struct Bin;
struct Bins;

constexpr size_t kCacheLine = 64;
constexpr size_t kMaxSlots = kWordBits * kWordBits;

// The two words lie together because every free reads both.
struct Leaf {
  // Written by the tree's holder alone, so a relaxed load and store change it.
  // Others read it only to catch a double free.
  Atomic<Word> free;
  // Set by any thread; cleared by the one that merges.
  Atomic<Word> remote;

  void give(Word slots) { free.store(free.load(kRelaxed) | slots, kRelaxed); }
  void take(Word slots) { free.store(free.load(kRelaxed) ^ slots, kRelaxed); }
};

// The holder of a tree is its owner or, for an orphan, whoever has its lock.
struct alignas(kCacheLine) Tree {
  size_t index_of(const void* block) const {
    return divider.index_of(reinterpret_cast<uintptr_t>(block) -
                            reinterpret_cast<uintptr_t>(base));
  }
  char* slot(size_t index) const { return base + index * slot_size; }
  // Whether a request for `size` bytes, with no padding, comes to this class.
  bool serves(size_t size) const { return slot_size - size <= slack; }
  bool empty() const { return shown == slots; }

  // Written by a heap as it takes or leaves the tree. Relaxed: a thread asks
  // only whether it is the owner, and it sees its own writes.
  Atomic<const Bins*> owner;
  Bin* bin;

  // Constant from creation to retirement.
  char* base;
  SlotDivider divider;
  size_t slots;
  uint32_t slot_size;
  uint32_t slack;  // How much smaller than a slot an unpadded request can be.
  uint8_t size_class;
  uint8_t granules;

  // The holder's. A free slot is hidden while the bin has it ready to hand
  // out, and shown otherwise. Only shown slots count here.
  alignas(kCacheLine) Word summary;
  size_t shown;
  Word committed_leaves;  // Leaves known to lie wholly on committed pages.
  Word idle_leaves;       // Leaves with room, unused since the last sweep.
  Tree* left;             // See TreeSet.
  Tree* right;
  Tree* previous;  // The list of all the owner's trees.
  Tree* next;

  // Written by any thread, as SharedBitTree and Route describe.
  alignas(kCacheLine) Atomic<Word> remote_summary;
  Atomic<Word> route;
  Tree* next_in_inbox;  // Belongs to whoever set Route::kQueued.
  // A copy of `slots` and `size_class` for statistics, which take no lock.
  // Written at creation; relaxed, as it guards nothing.
  Atomic<uint32_t> census;
  size_t shown_when_purged;  // The holder's.

  alignas(kCacheLine) Leaf leaves[kWordBits];
};

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_TREE_H_

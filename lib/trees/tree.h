// A tree: up to 4,096 adjacent slots of one size, and the bits that find the
// free ones.
//
// A slot's mark says whether it is live. Three kinds of word lead to the slots
// that are free and in no bin:
//
//   summary, leaves          the Fast Bitmap Fit tree, which searches read
//   spilled_leaves           leaves with slots that the owner has freed since
//   remote_summary, remote   a second tree, of those that others have freed
//
// A merge moves slots from the last two into the first. Whoever has the lock
// may merge, take slots, purge free pages, change the owner or retire the tree.
// The lock is only ever tried: a thread that fails goes elsewhere.
//
// A descriptor is never unmapped, and all zeros is a valid retired tree. So a
// thread that is late may still touch its atomics.

#ifndef FBF_LIB_TREES_TREE_H_
#define FBF_LIB_TREES_TREE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/entry.h"

namespace fbf::internal {

struct RoomNode;

constexpr size_t kMaxSlots = kWordBits * kWordBits;

// See listing.h.
enum class Listing : uint8_t { kQuiet, kListed, kExamined };

struct alignas(Entry::kDistanceUnit) Tree : TreeHead {
  enum class State : uint8_t { kRetired, kUnlocked, kLocked };

  static Tree& of(const Entry& entry) {
    return static_cast<Tree&>(entry.tree());
  }

  bool try_lock() {
    State expected = State::kUnlocked;
    return state.compare_exchange_strong(expected, State::kLocked, kAcquire,
                                         kRelaxed);
  }
  void unlock() { state.store(State::kUnlocked, kRelease); }

  // Its first granule.
  char* run() const {
    return base - reinterpret_cast<uintptr_t>(base) % kGranule;
  }
  char* slot(size_t index) const { return base + index * slot_size; }
  Word* leaves() const {
    return reinterpret_cast<Word*>(reinterpret_cast<uintptr_t>(this) +
                                   leaves_offset);
  }
  size_t leaf_count() const { return divide_up(slots, kWordBits); }
  Word slots_of_leaf(size_t leaf) const {
    return low_bits(slots - leaf * kWordBits);
  }

  // Written by any thread. The release that unlocks pairs with the acquire that
  // locks, and hands over the plain fields, the leaves and the free slots.
  Atomic<State> state;
  Atomic<Listing> listing;

  uint8_t size_class;  // Constant from creation to retirement, as is the next.
  uint16_t slots;
  uint16_t slots_ever_used;  // The lock's: one past the highest slot taken.

  // Constant too.

  uint32_t slot_size;
  uint32_t leaves_offset;  // A pointer would not fit in the first cache line.
  char* base;              // The first slot.
  Atomic<Mark>* marks;

  // The owner's word for this tree. Written under the lock; the release pairs
  // with the acquire of a thread that announces the tree, and shows the node.
  Atomic<RoomNode*> owner;

  // The lock's.
  Word summary;
  Word ready_leaves;  // Those known to lie wholly on pages that are in use.

  // The second cache line is the one that other threads' frees use.

  // The words of `remote` are set by any thread, and emptied under the lock.
  // That release pairs with that acquire, and hands over the slots' bytes. The
  // root's steps are acq_rel, which orders them with the leaves' and `owner`.
  alignas(kCacheLine) Atomic<Word> remote_summary;
  Atomic<Word>* remote;
  // The slot count, for statistics, which take no lock. Written at creation.
  Atomic<uint16_t> slots_to_count;
  // Whether each slot has been taken once. Written under the lock. Relaxed: it
  // only steers choices.
  Atomic<bool> is_used_up;
  uint8_t granules;
};

static_assert(sizeof(Tree) == Entry::kDistanceUnit);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_TREE_H_

// The address map: one entry a granule, with all that a free needs to know.

#ifndef FBF_INTERNAL_ENTRY_H_
#define FBF_INTERNAL_ENTRY_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "fbf/internal/size_class.h"

namespace fbf::internal {

struct Bin;

// Address space is dealt out in granules, from regions that are aligned to
// their size and start with their granules' entries.
constexpr size_t kGranuleShift = 16;
constexpr size_t kGranule = size_t{1} << kGranuleShift;
constexpr size_t kRegionBytes = size_t{1} << 30;

// The state of a slot. It has a byte to itself, so that a plain store changes
// it whatever other threads do to its neighbours.
using Mark = uint8_t;
// In a leaf or a remote leaf. Any other mark on such a slot means that two
// threads have freed it at the same instant.
constexpr Mark kFree = 0;
// Live. With a further bit, the free has to take the slow path.
constexpr Mark kLive = 1;
constexpr Mark kShrunk = 2;   // By realloc(), so a sized free may name less.
constexpr Mark kSampled = 4;  // The heap profiler has a record of it.
constexpr Mark kHeld = 0x20;  // In a bin.
// Freed by the owner past its bin. A merge finds the slot by this mark.
constexpr Mark kSpilled = 0x40;

// The part of a tree that a free writes. lib/trees/listing.h tells how these
// two do without a locked instruction.
struct TreeHead {
  // The leaves that may have unmerged kSpilled marks. Written by any thread
  // that spills and by whoever merges. Relaxed: it is only a hint.
  Atomic<Word> spilled_leaves;
  // Whether the owner and the global pool know that the tree has room. Set by
  // whoever tells them, and cleared by whoever forgets. Relaxed, as above.
  Atomic<bool> announced;
};

// Written by whoever has claimed the granule. A thread that frees a block got
// it from that one, so it reads the plain fields without a race.
struct Entry {
  // The tree's descriptor lies this many units below its marks.
  static constexpr size_t kDistanceShift = 16;
  static constexpr size_t kDistanceUnit = 2 * kCacheLine;

  // `address` lies in a region.
  static Entry& of(const void* address) {
    const auto value = reinterpret_cast<uintptr_t>(address);
    return reinterpret_cast<Entry*>(
        round_down(value, kRegionBytes))[value % kRegionBytes >> kGranuleShift];
  }

  // As SlotDivider, in 32 bits: at least `slots` unless a slot starts there.
  uint32_t index_of(const void* block) const {
    const auto address =
        static_cast<uint32_t>(reinterpret_cast<uintptr_t>(block));
    const uint32_t product = (address - base) * inverse;
    return product >> (shift % 32) | product << (-shift & 31);
  }

  TreeHead& tree() const {
    const size_t distance = occupant.load(kRelaxed) >> kDistanceShift;
    const uintptr_t address =
        reinterpret_cast<uintptr_t>(marks) - distance * kDistanceUnit;
    if (address == 0) __builtin_unreachable();
    return *reinterpret_cast<TreeHead*>(address);
  }

  uint32_t base;  // The lower half of the first slot's address.
  uint32_t inverse;
  uint16_t slots;  // Zero unless the granule is part of a tree.
  uint8_t shift;
  // What lies here, as lib/space/address_map.h encodes it.
  Atomic<uint32_t> occupant;
  Atomic<Mark>* marks;
  // The owner's bin. Written by a thread that takes the tree. Relaxed: a free
  // that reads the last owner is still correct.
  Atomic<Bin*> bin;
};

static_assert(sizeof(Entry) == 32);

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_ENTRY_H_

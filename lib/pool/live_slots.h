// Work on all the live slots of a pool. No other thread may be using it. Each
// call costs what is in use, not the capacity.

#ifndef FBF_LIB_POOL_LIVE_SLOTS_H_
#define FBF_LIB_POOL_LIVE_SLOTS_H_

#include <cstddef>

#include "lib/pool/segment.h"

namespace fbf::internal::pool {

// Calls visit(leaf) for each leaf that may have a live slot.
template <class Visit>
void for_each_touched_leaf(const Segment& segment, Visit visit) {
  const BitTree touched(segment.touched());
  for (size_t leaf = touched.first(); leaf != kNoBit;
       leaf = touched.next(leaf + 1)) {
    visit(leaf);
  }
}

// The lowest live slot above the slot `after`, or of all if that is null.
void* next_live_slot(const Table& table, const void* after) noexcept;

// Marks the lowest `count` slots of an unused segment as live.
void mark_live(const Segment& segment, size_t count) noexcept;

// The summaries must show every leaf that has a free slot.
void free_all_slots(const Table& table) noexcept;

void purge_vacant_pages(const Table& table) noexcept;

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_LIVE_SLOTS_H_

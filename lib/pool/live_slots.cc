#include "lib/pool/live_slots.h"

#include <cstdint>

#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"

namespace fbf::internal::pool {
namespace {

// The lowest live slot from `index` up, or else the capacity.
size_t next_live_index(const Segment& segment, size_t index) {
  if (index >= segment.capacity()) return segment.capacity();
  Word wanted = -bit(index);
  for (size_t leaf = index / kWordBits; leaf != kNoBit; wanted = ~Word{0}) {
    const Word live = ~segment.vacant().load(0, leaf) & wanted;
    // The first bit past the last slot reads as live, and is the capacity.
    if (live != 0) return leaf * kWordBits + lowest_bit(live);
    leaf = BitTree(segment.touched()).next(leaf + 1);
  }
  return segment.capacity();
}

}  // namespace

void* next_live_slot(const Table& table, const void* after) noexcept {
  const Position last = table.slot_at(after);
  const Segment* const* entry = table.begin();
  size_t from = 0;
  if (last) {
    while (*entry != last.segment) ++entry;
    from = last.index + 1;
  }
  for (; entry != table.end(); ++entry, from = 0) {
    const size_t index = next_live_index(**entry, from);
    if (index < (*entry)->capacity()) return table.address({*entry, index});
  }
  return nullptr;
}

void mark_live(const Segment& segment, size_t count) noexcept {
  for (size_t leaf = 0; leaf * kWordBits < count; ++leaf) {
    const Word vacant =
        segment.slots_of(leaf) & ~low_bits(count - leaf * kWordBits);
    segment.vacant().store(0, leaf, vacant);
    if (vacant == 0) BitTree(segment.vacant()).hide_leaf(leaf);
    BitTree(segment.touched()).set(leaf);
  }
}

void free_all_slots(const Table& table) noexcept {
  for (const Segment* segment : table) {
    for_each_touched_leaf(*segment, [&](size_t leaf) {
      segment->vacant().store(0, leaf, segment->slots_of(leaf));
      BitTree(segment->vacant()).show_leaf(leaf);
      if (sanitizer::checks_addresses()) {
        // The leaf stays touched, for the poison to be found and removed.
        sanitizer::poison(
            table.address({segment, leaf * kWordBits}),
            count_bits(segment->slots_of(leaf)) * table.slot_size());
      } else {
        BitTree(segment->touched()).clear(leaf);
      }
    });
  }
}

void purge_vacant_pages(const Table& table) noexcept {
  const size_t page = os::page_size();
  const size_t slot_size = table.slot_size();
  for (const Segment* segment : table) {
    const auto base = reinterpret_cast<uintptr_t>(segment->slots());
    const uintptr_t end = base + segment->capacity() * slot_size;
    for (uintptr_t from = round_up(base, page); from < end;) {
      const size_t index = next_live_index(*segment, (from - base) / slot_size);
      const uintptr_t live = base + index * slot_size;
      if (live >= from + page) {
        os::purge(reinterpret_cast<void*>(from), round_down(live, page) - from);
      }
      from = round_up(live + slot_size, page);
    }
  }
}

}  // namespace fbf::internal::pool

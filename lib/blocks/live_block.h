// Finds a block from its address, and checks that it is live.

#ifndef FBF_LIB_BLOCKS_LIVE_BLOCK_H_
#define FBF_LIB_BLOCKS_LIVE_BLOCK_H_

#include <algorithm>
#include <cstddef>

#include "fbf/internal/size_class.h"
#include "lib/large/mapping_table.h"
#include "lib/space/address_map.h"
#include "lib/space/arena_state.h"
#include "lib/space/stagger.h"

namespace fbf::internal {

constexpr size_t kNoClass = 0;

// The class for a request, or kNoClass if no slot can meet it.
size_t class_for(size_t size, size_t alignment);

inline bool fits_a_slot(size_t size, size_t alignment) {
  return size <= most_in_a_slot(alignment) && alignment <= kGranule;
}

// What all its slots are aligned to. With their size, that leads to the class.
inline size_t alignment_of(size_t size_class) {
  return bit(lowest_bit(slot_size_of(size_class) | kGranule));
}

struct LiveBlock {
  enum Kind : uint8_t { kSlot, kRun, kMapping };

  // Aborts unless a live block starts at `address`.
  static LiveBlock at(const void* address) {
    char* const start = static_cast<char*>(const_cast<void*>(address));
    const Occupant occupant = Occupant::at(start);
    if (FBF_LIKELY(occupant.kind() == Occupant::kTree)) {
      const Entry& entry = Entry::of(start);
      const size_t index = entry.index_of(start);
      if (FBF_LIKELY(index < entry.slots)) {
        const Mark mark = entry.marks[index].load(kRelaxed);
        if (FBF_LIKELY((mark & kLive) != 0)) {
          return {start, slot_size_of(occupant.size_class()),
                  index, occupant,
                  kSlot, (mark & kShrunk) != 0};
        }
      }
    }
    return other_than_a_slot(start, occupant);
  }

  // Aborts unless `size` can be what was last asked for.
  void check_size(size_t size) const;

  Atomic<Mark>& mark() const { return Entry::of(start).marks[index]; }

  // Of a run or a mapping, as lib/space/stagger.h describes.
  size_t lead() const { return reinterpret_cast<uintptr_t>(start) % kMinPage; }
  char* first_page() const { return start - lead(); }
  size_t span_for(size_t size) const {
    return std::max<size_t>(size, 1) + padding_for(lead());
  }
  MappedBlock mapped() const {
    return {{first_page(), span_for(bytes)},
            shrunk,
            lead(),
            find_mapped_block(start).arena};
  }

  // It may have closed.
  ArenaState* arena() const {
    return FBF_LIKELY(kind != kMapping) ? arena_at(start)
                                        : find_mapped_block(start).arena;
  }

  char* start;
  size_t bytes;  // Usable ones.
  size_t index;  // Of a slot.
  Occupant occupant;
  Kind kind;
  bool shrunk;

 private:
  static LiveBlock other_than_a_slot(char* start, Occupant occupant);
};

// True for every byte of a live block. Safe for any address.
bool owns_address(const void* address) noexcept;

// Null for the default arena, and for memory from elsewhere.
ArenaState* open_arena_of(const void* address) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_BLOCKS_LIVE_BLOCK_H_

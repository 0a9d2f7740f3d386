// What an arena is beyond its heaps: a count of its pages, and where they lie.
//
// Every granule of an arena's trees and runs is tagged with it. Those of the
// default arena have no tag, and here a null pointer stands for that one. A tag
// changes only under the tree's lock or the granule's claim.
//
// A state fills the start of a granule that is never unmapped. It lasts for as
// long as anything is tagged with it, which may be after its arena has closed,
// and then serves a new arena, heaps and all.

#ifndef FBF_LIB_SPACE_ARENA_STATE_H_
#define FBF_LIB_SPACE_ARENA_STATE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/size_class.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/space/budget.h"
#include "lib/space/region.h"

namespace fbf::internal {

class Heap;

struct ArenaState {
  static constexpr size_t kNameBytes = 64;
  static constexpr size_t kChunkWords =
      kMaxRegions * kChunksPerRegion / kWordBits;

  struct ChunkLayout {
    static constexpr size_t kShift = kWordShift;
    static constexpr bool kInverted = false;

    static constexpr size_t depth() { return 3; }
    static size_t words(size_t level) {
      return kChunkWords >> (kShift * level);
    }
    Atomic<Word>& word(size_t level, size_t index) const {
      return level == 0   ? arena->chunk_words[index]
             : level == 1 ? arena->chunk_summaries[index]
                          : arena->chunk_root;
    }

    ArenaState* arena;
  };

  // An open state with nothing in it, or null if there is no memory.
  static ArenaState* acquire();

  // The numbers of the chunks in which it may have granules.
  SharedBitTree<ChunkLayout> chunks() {
    return SharedBitTree<ChunkLayout>({this});
  }

  // The first of those from this one on, or kNoBit. Unlike the set's own search
  // it changes nothing, so a reader that stops can hide no chunk from a reset.
  size_t next_chunk(size_t from) const;

  bool is_open() const { return open.load(kRelaxed); }
  size_t most_bytes() const {
    const size_t bytes = limit.load(kRelaxed);
    return bytes == 0 || !is_open() ? SIZE_MAX : bytes;
  }
  bool has_room_for(size_t bytes) const {
    return bytes <= most_bytes() && committed.value() <= most_bytes() - bytes;
  }

  // For a caller that has a hold already.
  void hold(size_t amount) { holds.fetch_add(amount, kRelaxed); }
  // For any other. Fails if the state is idle.
  bool try_hold();
  void let_go(size_t amount);

  // Every field is written by any thread, and is relaxed unless it says more.

  // The bytes of its granules and mappings, and 1 for being open and for each
  // try_hold(). The releases that lower it pair with the acquire that finds 0,
  // and hand the state over.
  Atomic<size_t> holds;
  Atomic<size_t> mapped_bytes;
  Gauge committed;

  alignas(kCacheLine) Atomic<size_t> limit;  // Or 0.
  Atomic<bool> open;
  // Whether a block has moved within it from outside any scope, which may have
  // filled a bin after it closed.
  Atomic<bool> has_had_guests;
  // The program's object for it.
  Atomic<void*> handle;

  // lib/heap/loans.h
  Atomic<Heap*> newest_heap;
  Atomic<Heap*> next_to_try;
  Atomic<size_t> scopes_without_a_heap;
  Atomic<Heap*> last_lent[16];

  Atomic<char> name[kNameBytes];
  // For a program in C, which has nowhere else to keep that object.
  alignas(void*) char handle_storage[4 * sizeof(void*)];

  Atomic<uint32_t> lowest_offer[kClassCount];  // lib/trees/offers.h

  // Last, since few of them are ever touched.
  Atomic<Word> chunk_root;
  Atomic<Word> chunk_summaries[kChunkWords / kWordBits];
  Atomic<Word> chunk_words[kChunkWords];
};

static_assert(sizeof(ArenaState) <= kGranule);

// An object at the start of a granule, in 32 bits.
inline uint32_t pack(const void* object) {
  static_assert(os::kAddressBits - kGranuleShift <= 32);
  return static_cast<uint32_t>(reinterpret_cast<uintptr_t>(object) >>
                               kGranuleShift);
}

template <class T>
T* unpack(uint32_t packed) {
  return reinterpret_cast<T*>(uintptr_t{packed} << kGranuleShift);
}

// The release that sets a tag pairs with the acquire below, and shows the state
// to a thread that has nothing in the granule.
inline Atomic<uint32_t>& tag_of(const void* address) {
  return chunk_of(address)
      .tags[Region::offset_of(address) / kGranule % kWordBits];
}

// `address` lies in a region.
inline ArenaState* arena_at(const void* address) {
  return unpack<ArenaState>(tag_of(address).load(kAcquire));
}

// What a closed arena has left is the default one's to use.
inline ArenaState* if_open(ArenaState* arena) {
  return arena != nullptr && arena->is_open() ? arena : nullptr;
}

// Changes only the tags, and the arena's set of chunks.
void tag_granules(const char* start, size_t count, ArenaState* arena);

// Whether the granule has had this tag ever since the caller last saw that. No
// granule may gain the tag meanwhile. If so, nothing that the caller has read
// was written after the tag's end.
bool has_kept_its_tag(const char* granule, const ArenaState& arena);

// Calls visit(granule) for each that has the arena's tag.
template <class Visit>
void for_each_granule_of(ArenaState& arena, Visit visit) {
  const uint32_t tag = pack(&arena);
  for (size_t chunk = arena.next_chunk(0); chunk != kNoBit;
       chunk = arena.next_chunk(chunk + 1)) {
    char* const start = granule_start(chunk * kWordBits);
    const Atomic<uint32_t>* const tags = chunk_of(start).tags;
    for (size_t index = 0; index < kWordBits; ++index) {
      if (tags[index].load(kRelaxed) == tag) visit(start + index * kGranule);
    }
  }
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_ARENA_STATE_H_

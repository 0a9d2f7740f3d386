// The global sets of granule numbers, each a SharedBitTree. Their lower levels
// lie in the regions, and so grow with the heap.
//
// A member only means "look here": whoever takes one checks what it finds.

#ifndef FBF_LIB_SPACE_GRANULE_SETS_H_
#define FBF_LIB_SPACE_GRANULE_SETS_H_

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/space/region.h"

namespace fbf::internal {

struct GranuleSetLayout {
  static constexpr size_t kShift = kWordShift;
  static constexpr bool kInverted = false;

  static constexpr size_t depth() { return 4; }
  static size_t words(size_t level) {
    return divide_up(region_count() * kChunksPerRegion,
                     size_t{1} << (kShift * level));
  }
  Atomic<Word>& word(size_t level, size_t index) const;

  size_t set;
};

struct GranuleSet : SharedBitTree<GranuleSetLayout> {
  using SharedBitTree::SharedBitTree;

  // These sets outlive any thread, and a fork() stops all but one.
  // NOLINTNEXTLINE(*-shadowing-base-method): nobody should call that one.
  void set(size_t number) const { set_and_mend(number); }
};

// The heaps that no thread is using.
inline GranuleSet idle_heaps() { return GranuleSet(GranuleSetLayout{0}); }

// The heaps whose bins may hold slots.
inline GranuleSet heaps_to_sweep() { return GranuleSet(GranuleSetLayout{1}); }

// The trees that may have pages to give back.
inline GranuleSet trees_to_sweep() { return GranuleSet(GranuleSetLayout{2}); }

// The trees that may have become empty.
inline GranuleSet trees_to_reclaim() { return GranuleSet(GranuleSetLayout{3}); }

// The first granule of each chunk that may have free, dirty granules.
inline GranuleSet chunks_to_sweep() { return GranuleSet(GranuleSetLayout{4}); }

// The first granule of each huge page that the kernel may have left whole.
inline GranuleSet huge_pages_to_split() {
  return GranuleSet(GranuleSetLayout{5});
}

// The freed runs that may still be claimed.
constexpr size_t kHeldRunsSet = 6;
inline GranuleSet held_runs() {
  return GranuleSet(GranuleSetLayout{kHeldRunsSet});
}

// As held_runs().test(), in a few instructions.
inline bool is_among_held_runs(const char* granule) {
  return (chunk_of(granule).set_leaves[kHeldRunsSet].load(kRelaxed) &
          bit(Region::offset_of(granule) / kGranule)) != 0;
}

// The states that no arena is using.
inline GranuleSet idle_arenas() { return GranuleSet(GranuleSetLayout{7}); }

// The default arena's trees of a class that may have room for another thread. A
// chunk without trees has no word of these sets, so they are searched by
// first() and after() alone.
inline GranuleSet trees_on_offer(size_t size_class) {
  return GranuleSet(GranuleSetLayout{kGeneralSets + size_class});
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_GRANULE_SETS_H_

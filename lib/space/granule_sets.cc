#include "lib/space/granule_sets.h"

namespace fbf::internal {
namespace {

constexpr size_t kSummariesPerRegion = kChunksPerRegion / kWordBits;

// The root of each set, then the level below it. The sets are interleaved, so
// that a small heap touches one page for all. Written by any thread.
Atomic<Word> upper_words[1 + kMaxRegions * kSummariesPerRegion / kWordBits]
                        [kSetCount];

}  // namespace

Atomic<Word>& GranuleSetLayout::word(size_t level, size_t index) const {
  if (level >= 2) return upper_words[level == 3 ? 0 : 1 + index][set];
  if (level == 1) {
    return region_at(index / kSummariesPerRegion)
        .set_summaries[index % kSummariesPerRegion][set];
  }
  Chunk& chunk =
      region_at(index / kChunksPerRegion).chunks[index % kChunksPerRegion];
  // Relaxed: the summary or the tree that led here has published it.
  return set < kGeneralSets
             ? chunk.set_leaves[set]
             : chunk.tree_space.load(kRelaxed)->set_leaves[set - kGeneralSets];
}

}  // namespace fbf::internal

// The global sets of chunks and of granules, as shared bit trees.
//
// Each kind comes in many lanes, one set a lane. The lanes' words are
// interleaved, so that a small heap touches a few pages for all of them.

#ifndef FBF_LIB_SPACE_LANES_H_
#define FBF_LIB_SPACE_LANES_H_

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "lib/bitmap/shape.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/space/region.h"

namespace fbf::internal {

constexpr Shape<> kChunkSetShape(kMaxChunks);

// The memory of `Lanes` sets of chunk numbers. Written by any thread.
template <size_t Lanes>
struct alignas(kCacheLine) ChunkLanes {
  Atomic<Word> words[kChunkSetShape.total_words()][Lanes];
};

template <size_t Lanes>
struct ChunkLayout {
  static constexpr size_t kShift = kWordShift;
  static constexpr bool kInverted = false;

  static size_t depth() { return kChunkSetShape.depth(); }
  static size_t words(size_t level) { return kChunkSetShape.words(level); }
  Atomic<Word>& word(size_t level, size_t index) const {
    return lanes->words[kChunkSetShape.position(level, index)][lane];
  }

  ChunkLanes<Lanes>* lanes;
  size_t lane;
};

template <size_t Lanes>
using ChunkSet = SharedBitTree<ChunkLayout<Lanes>>;

// A set of granules is a set of chunks with one more level below. That level
// lies in the regions, so it grows with the heap.
struct GranuleLayout {
  using Chunks = ChunkLayout<kClassCount>;
  static constexpr size_t kShift = kWordShift;
  static constexpr bool kInverted = false;

  static size_t depth() { return Chunks::depth() + 1; }
  static size_t words(size_t level) {
    return level == 0 ? kMaxChunks : Chunks::words(level - 1);
  }
  Atomic<Word>& word(size_t level, size_t index) const {
    if (level != 0) return chunks.word(level - 1, index);
    return region_at(index / kChunksPerRegion)
        ->listed[chunks.lane][index % kChunksPerRegion];
  }

  Chunks chunks;
};

using GranuleSet = SharedBitTree<GranuleLayout>;

// The first granules of the orphaned trees of a class that may have room.
GranuleSet listed_orphans(size_t size_class);

// The first granules of the heaps that no thread is using.
inline GranuleSet idle_heaps() { return listed_orphans(0); }

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_LANES_H_

// Regions: aligned stretches of address space that fbf means to use. Only the
// header is mapped at first, and each granule when it is first needed. So what
// is unused counts against no limit, but may be taken by somebody else.
//
//   region     1 GiB   header | granules for metadata | granules for blocks
//   chunk      4 MiB   64 granules, one word of each bitmap
//   granule   64 KiB   the unit for trees and for runs
//
// Chunks and granules are numbered across all regions, in the order in which
// those were added. That is address order wherever the kernel follows hints.

#ifndef FBF_LIB_SPACE_REGION_H_
#define FBF_LIB_SPACE_REGION_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/entry.h"
#include "fbf/internal/size_class.h"

namespace fbf::internal {

constexpr size_t kChunkBytes = kWordBits * kGranule;
constexpr size_t kChunksPerRegion = kRegionBytes / kChunkBytes;
constexpr size_t kGranulesPerRegion = kRegionBytes / kGranule;
constexpr size_t kMaxRegions = 1024;

// No block ever lies below this chunk, so no stale pointer leads there.
constexpr size_t kFirstBlockChunk = 16;

// The smallest page of any supported kernel: the unit of the page bitmaps.
constexpr size_t kMinPage = 4096;

// The global sets of granules that granule_sets.h describes.
constexpr size_t kGeneralSets = 8;
constexpr size_t kSetCount = kGeneralSets + kClassCount;

// Begins the memory that a chunk needs once it holds trees.
struct TreeSpaceHead {
  // The chunk's words of the sets for each size class.
  Atomic<Word> set_leaves[kClassCount];
};

// Every field is written by any thread, as the file named describes.
struct alignas(kCacheLine) Chunk {
  static constexpr size_t kPageWords = kChunkBytes / kMinPage / kWordBits;

  Atomic<Word> set_leaves[kGeneralSets];  // granule_sets.h
  Atomic<Word> mapped;                    // granule_mapping.h
  Atomic<uint8_t> huge[2];                // lib/pages/huge_split.h
  Atomic<TreeSpaceHead*> tree_space;      // lib/trees/tree_space.h
  Atomic<Word> committed[kPageWords];     // lib/pages/commit.h
  Atomic<Word> idle[kPageWords];          // lib/pages/commit.h
  Atomic<Word> arena_offers;              // lib/trees/offers.h
  Atomic<uint32_t> tags[kWordBits];       // arena_state.h
};

// Starts as zeroes, and is never unmapped.
// NOLINTNEXTLINE(*.Padding): the entries come first, and the trees apart.
struct Region {
  static Region& of(const void* address) {
    return *reinterpret_cast<Region*>(
        round_down(reinterpret_cast<uintptr_t>(address), kRegionBytes));
  }
  static size_t offset_of(const void* address) {
    return reinterpret_cast<uintptr_t>(address) % kRegionBytes;
  }
  char* start() { return reinterpret_cast<char*>(this); }

  Entry entries[kGranulesPerRegion];
  size_t number;  // Constant once the region is published.
  // Drawn by any thread. Relaxed: it only deals out granules.
  Atomic<size_t> metadata_granules;
  // The lowest two levels of the two trees in runs.cc.
  alignas(
      kCacheLine) Atomic<uint16_t> run_bounds[2][kChunksPerRegion * 17 / 16];
  // One bit a granule. Written by any thread, as runs.cc describes.
  alignas(kCacheLine) Atomic<Word> claimed[kChunksPerRegion];
  Atomic<Word> dirty[kChunksPerRegion];
  Atomic<Word> blocked[kChunksPerRegion];  // granule_mapping.cc
  // The second level of the sets, one bit a chunk.
  Atomic<Word> set_summaries[kChunksPerRegion / kWordBits][kSetCount];
  Chunk chunks[kChunksPerRegion];
};

// The header ends with at least a page that holds nothing.
constexpr size_t kHeaderGranules =
    divide_up(sizeof(Region) + kMinPage, kGranule);

// Each is written once, by the first thread to map a region for it.
extern Atomic<Region*> regions[kMaxRegions];

// Region numbers are below this.
size_t region_count();

// Relaxed: whatever told the caller of the number has published the region.
inline Region& region_at(size_t number) {
  // NOLINTNEXTLINE(*.ArrayBound): it takes kNoBit for a number.
  return *regions[number].load(kRelaxed);
}

// Makes sure that the region with this number, at most region_count(), exists.
bool add_region(size_t number);

// Safe for any address.
bool is_in_a_region(const void* address);

// For a granule that another mapping reaches into: about how many from it on,
// up to `most`, are so. It asks the kernel about a few, and takes those between
// for occupied too.
size_t count_occupied(char* granule, size_t most);

// Maps a zeroed granule where no block has ever been, for good. Returns null if
// there is no memory.
char* map_metadata_granule();

inline Chunk& chunk_of(const void* address) {
  return Region::of(address).chunks[Region::offset_of(address) / kChunkBytes];
}

inline size_t granule_number(const void* address) {
  return Region::of(address).number * kGranulesPerRegion +
         Region::offset_of(address) / kGranule;
}

inline char* granule_start(size_t number) {
  return region_at(number / kGranulesPerRegion).start() +
         number % kGranulesPerRegion * kGranule;
}

// Calls visit(the chunk's index in its region, its granules in the run).
template <class Visit>
void for_each_chunk(const char* start, size_t count, Visit visit) {
  const size_t first = Region::offset_of(start) / kGranule;
  for_each_word(first, first + count, visit);
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_REGION_H_

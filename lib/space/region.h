// Regions: the steps in which address space is reserved. Each is aligned to its
// size and starts with the metadata for the rest.
//
//   region   32 MiB   8 chunks
//   chunk     4 MiB   64 granules, one word of free bits
//   granule  64 KiB   the unit for trees and for runs
//
// Chunks and granules are numbered across all regions, in the order of
// reservation. That is address order wherever the kernel follows our hints.

#ifndef FBF_LIB_SPACE_REGION_H_
#define FBF_LIB_SPACE_REGION_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/size_class.h"
#include "fbf/internal/thread_state.h"
#include "fbf/internal/tree.h"

namespace fbf::internal {

constexpr size_t kChunkBytes = kWordBits * kGranule;
constexpr size_t kChunksPerRegion = 8;
constexpr size_t kGranulesPerRegion = kChunksPerRegion * kWordBits;
constexpr size_t kRegionBytes = kChunksPerRegion * kChunkBytes;
constexpr size_t kMaxRegions = size_t{1} << 14;
constexpr size_t kMaxChunks = kMaxRegions * kChunksPerRegion;

// The smallest page of any supported kernel: the unit of `committed`.
constexpr size_t kMinPage = 4096;

// Starts as zeroes, and is never unmapped.
struct Region {
  static Region& of(const void* address) {
    return *reinterpret_cast<Region*>(
        round_down(reinterpret_cast<uintptr_t>(address), kRegionBytes));
  }
  static size_t offset_of(const void* address) {
    return reinterpret_cast<uintptr_t>(address) % kRegionBytes;
  }
  char* start() { return reinterpret_cast<char*>(this); }

  // The descriptor of the tree that starts at each granule.
  Tree trees[kGranulesPerRegion];
  // One bit a granule. Written by any thread, as runs.cc describes.
  Atomic<Word> free[kChunksPerRegion];
  Atomic<Word> warm[kChunksPerRegion];   // Used, and not purged since.
  Atomic<Word> young[kChunksPerRegion];  // Freed since the last sweep.
  // One bit a kMinPage. Written by any thread, as commit.h describes.
  Atomic<Word> committed[kRegionBytes / kMinPage / kWordBits];
  size_t number;  // Constant once the region is published.
  // The leaves of the GranuleSets. Written by any thread.
  alignas(kCacheLine) Atomic<Word> listed[kClassCount][kChunksPerRegion];
};

constexpr size_t kHeaderGranules = divide_up(sizeof(Region), kGranule);

// Maps and publishes a region none of whose granules is free yet. Returns null
// on failure.
Region* reserve_region(bool start_with_huge_page);

// Region numbers are below this.
size_t region_count();

// Null only for a number that a thread has drawn but not yet published.
Region* region_at(size_t number);

template <class Visit>
void for_each_region(Visit visit) {
  for (size_t number = 0, end = region_count(); number < end; ++number) {
    if (Region* const region = region_at(number)) visit(*region);
  }
}

inline size_t granule_number(const void* address) {
  return Region::of(address).number * kGranulesPerRegion +
         Region::offset_of(address) / kGranule;
}

inline char* granule_start(size_t number) {
  return region_at(number / kGranulesPerRegion)->start() +
         number % kGranulesPerRegion * kGranule;
}

inline Tree& tree_at(const void* granule) {
  return Region::of(granule).trees[Region::offset_of(granule) / kGranule];
}

// The inverse of tree_at(). Unlike Tree::base, it holds for a retired tree.
inline char* granule_of(const Tree& tree) {
  Region& region = Region::of(&tree);
  return region.start() + static_cast<size_t>(&tree - region.trees) * kGranule;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_REGION_H_

// Region::claimed is the truth: a CAS on each word that a run touches claims
// it. One FitTree finds the lowest chunk from which enough free granules follow
// one another, and a second one does so for the dirty ones.
//
// A claim acquires from the release that freed its granules, which hands over
// their bytes, `dirty` bits, descriptors and map entries. Releases and the
// reads that measure a run are seq_cst, as FitTree needs; of two threads that
// free the halves of a run, one then sees it whole. `dirty` is exact only
// under a claim, and is relaxed. A dirty granule is mapped.

#include "lib/space/runs.h"

#include <algorithm>

#include "lib/space/fit_tree.h"
#include "lib/space/granule_sets.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {
namespace {

struct RunLayout {
  static constexpr size_t kShift = 4;
  static constexpr size_t kHeight = 5;

  // The levels from that of whole regions upward, the root first. Each starts a
  // new set of children.
  static constexpr size_t kStarts[] = {0, 0, 96, 32, 16, 0};

  Atomic<uint16_t>& bound(size_t level, size_t index) const;

  size_t tree;
};

// Written by any thread, as FitTree describes.
alignas(kCacheLine)
    Atomic<uint16_t> upper_bounds[2][RunLayout::kStarts[2] + kMaxRegions];

Atomic<uint16_t>& RunLayout::bound(size_t level, size_t index) const {
  if (level >= 2) return upper_bounds[tree][kStarts[level] + index];
  const size_t each = kChunksPerRegion >> (kShift * level);
  return region_at(index / each)
      .run_bounds[tree][level * kChunksPerRegion + index % each];
}

FitTree<RunLayout> fits(Granules wanted) {
  return FitTree<RunLayout>({static_cast<size_t>(wanted)});
}

// Written by any thread. Relaxed: it only steers choices.
Atomic<size_t> dirty_granules;

// How many regions the trees have heard of. Written by threads that list one.
// The release pairs with the acquire that reads it, and publishes the bounds.
Atomic<size_t> regions_listed;

// One kind of a region's free granules.
class FreeRuns {
 public:
  FreeRuns(Region& region, Granules wanted)
      : region_(region), wanted_(wanted) {}

  // The first granule, in this chunk, of a run of `count`, or kNoBit.
  size_t first_fit(size_t chunk, size_t count, size_t step) const {
    const size_t base = chunk * kWordBits;
    for (Word free = word(chunk); free != 0;) {
      const size_t first = round_up(base + lowest_bit(free), step) - base;
      if (first >= kWordBits) break;
      size_t length = trailing_ones(free >> first);
      free &= ~low_bits(first + length);
      if (first + length == kWordBits && length < count) {
        length += length_from(chunk + 1, count - length);
      }
      if (length >= count) return base + first;
    }
    return kNoBit;
  }

  // The longest run that can start in this chunk.
  size_t longest(size_t chunk) const {
    const Word free = word(chunk);
    return longest_in(free, reaches_on(free) ? length_from(chunk + 1) : 0);
  }

  // Raises the bounds of chunks `last` down to `first`, and of those below from
  // which a run leads into them.
  void list(size_t first, size_t last) const {
    Word free = word(last);
    size_t beyond = reaches_on(free) ? length_from(last + 1) : 0;
    for (size_t chunk = last;;) {
      fits(wanted_).raise(leaf(chunk), longest_in(free, beyond));
      beyond = free == ~Word{0} ? beyond + kWordBits : trailing_ones(free);
      if (chunk-- <= first && beyond == 0) return;
      free = word(chunk);
      if (chunk < first && !reaches_on(free)) return;
    }
  }

  size_t leaf(size_t chunk) const {
    return region_.number * kChunksPerRegion + chunk;
  }

 private:
  static bool reaches_on(Word free) { return free >> (kWordBits - 1) != 0; }

  // `beyond` free granules follow the word.
  static size_t longest_in(Word free, size_t beyond) {
    size_t longest = 0;
    for_each_run(free, [&](size_t first, size_t length) {
      longest = std::max(longest,
                         length + (first + length == kWordBits ? beyond : 0));
    });
    return std::min(longest, kMaxRunGranules);
  }

  Word word(size_t chunk) const {
    return free_granules(region_, chunk, wanted_);
  }

  // How many granules are free from the start of a chunk, or at least `enough`.
  size_t length_from(size_t chunk, size_t enough = kMaxRunGranules) const {
    for (size_t length = 0;; ++chunk) {
      const size_t here = trailing_ones(word(chunk));
      length += here;
      if (here != kWordBits || length >= enough) return length;
    }
  }

  Region& region_;
  Granules wanted_;
};

bool take_bits(Atomic<Word>& claimed, Word bits) {
  Word seen = claimed.load(kRelaxed);
  while ((seen & bits) == 0) {
    if (claimed.compare_exchange_weak(seen, seen | bits, kAcquire, kRelaxed)) {
      return true;
    }
  }
  return false;
}

void mark_free(char* start, size_t count, bool may_be_dirty) {
  Region& region = Region::of(start);
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    region.claimed[chunk].fetch_and(~granules, kSeqCst);
  });
  const size_t offset = Region::offset_of(start);
  const size_t first = offset / kChunkBytes;
  const size_t last = (offset + count * kGranule - 1) / kChunkBytes;
  FreeRuns(region, Granules::kAny).list(first, last);
  if (!may_be_dirty) return;
  FreeRuns(region, Granules::kDirty).list(first, last);
  for (size_t chunk = first; chunk <= last; ++chunk) {
    chunks_to_sweep().set(granule_number(region.start() + chunk * kChunkBytes));
  }
  sweep_timer.request();
}

}  // namespace

size_t dirty_granule_count() { return dirty_granules.load(kRelaxed); }

Word free_granules(const Region& region, size_t chunk, Granules wanted) {
  if (chunk < kFirstBlockChunk || chunk >= kChunksPerRegion) return 0;
  const Word free = ~region.claimed[chunk].load(kSeqCst);
  return wanted == Granules::kAny ? free
                                  : free & region.dirty[chunk].load(kRelaxed);
}

size_t count_dirty(const char* start, size_t count) {
  size_t dirty = 0;
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    dirty +=
        count_bits(Region::of(start).dirty[chunk].load(kRelaxed) & granules);
  });
  return dirty;
}

// Words are claimed upward, so of the threads that collide the highest wins.
bool claim_granules(char* start, size_t count) {
  const size_t first = Region::offset_of(start) / kGranule;
  if (count == 0) return true;
  if (first < kFirstBlockChunk * kWordBits ||
      first + count > kGranulesPerRegion) {
    return false;
  }
  size_t taken = 0;
  bool whole = true;
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    whole = whole && take_bits(Region::of(start).claimed[chunk], granules);
    if (whole) taken = (chunk + 1) * kWordBits - first;
  });
  if (!whole) {
    if (taken != 0) mark_free(start, taken, /*may_be_dirty=*/true);
  } else if (const size_t dirty = count_dirty(start, count); dirty != 0) {
    dirty_granules.fetch_sub(dirty, kRelaxed);
  }
  return whole;
}

char* claim_run(size_t count, Granules wanted, size_t step) {
  constexpr size_t kMostMisses = 256;
  size_t misses = 0;
  for (size_t leaf = fits(wanted).first(count); leaf != kNoBit;) {
    Region& region = region_at(leaf / kChunksPerRegion);
    const size_t chunk = leaf % kChunksPerRegion;
    const FreeRuns runs(region, wanted);
    const size_t granule = runs.first_fit(chunk, count, step);
    if (granule == kNoBit) {
      fits(wanted).lower(leaf, [&] { return runs.longest(chunk); });
      leaf = step == 1 || ++misses % kMostMisses == 0
                 ? fits(wanted).first(count + step - 1)
                 : fits(wanted).after(leaf, count);
    } else if (char* const start = region.start() + granule * kGranule;
               claim_granules(start, count)) {
      // Before the claim they may have been taken, unmapped and freed again.
      if (wanted == Granules::kAny || count_dirty(start, count) == count) {
        return start;
      }
      release_as_it_was(start, count);
    }
  }
  return nullptr;
}

char* claim_run_or_add_region(size_t count, size_t step) {
  // Whoever adds a region leaves the listing to those who need it.
  for (size_t listed = regions_listed.load(kAcquire);; ++listed) {
    if (char* const start = claim_run(count, Granules::kAny, step))
      return start;
    if (listed == region_count() && !add_region(listed)) return nullptr;
    FreeRuns(region_at(listed), Granules::kAny)
        .list(kFirstBlockChunk, kChunksPerRegion - 1);
    size_t before = listed;
    regions_listed.compare_exchange_strong(before, listed + 1, kRelease,
                                           kRelaxed);
  }
}

void release_run(char* start, size_t count, bool dirty) {
  if (count == 0) return;
  for_each_chunk(start, count, [&](size_t chunk, Word granules) {
    Atomic<Word>& word = Region::of(start).dirty[chunk];
    if ((word.load(kRelaxed) & granules) == (dirty ? granules : 0)) return;
    dirty ? word.fetch_or(granules, kRelaxed)
          : word.fetch_and(~granules, kRelaxed);
  });
  if (dirty) dirty_granules.fetch_add(count, kRelaxed);
  mark_free(start, count, dirty);
}

void release_as_it_was(char* start, size_t count) {
  if (count == 0) return;
  const size_t dirty = count_dirty(start, count);
  dirty_granules.fetch_add(dirty, kRelaxed);
  mark_free(start, count, dirty != 0);
}

bool runs_are_listed(Region& region, Granules wanted) {
  if (region.number >= regions_listed.load(kRelaxed)) return true;
  const FreeRuns runs(region, wanted);
  for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk) {
    if (!fits(wanted).shows(runs.leaf(chunk), runs.longest(chunk)))
      return false;
  }
  return true;
}

}  // namespace fbf::internal

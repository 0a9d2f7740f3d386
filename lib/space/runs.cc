// Chunk::free is the truth: one CAS on it claims a run. To find a chunk, lane n
// lists those that may have n adjacent free granules, and a second family of
// lanes does the same for warm ones. Releasers list; a claimer that finds a
// chunk wanting unlists it, looks again, and lists it if it was wrong.
//
// Every step on Chunk::free that claims is an acquire and every one that frees
// is a release, which hands over the granules' bytes, `warm` bits, descriptors
// and map entries. `warm` and `young` only steer choices, and are relaxed.

#include "lib/space/runs.h"

#include <initializer_list>

#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/space/budget.h"
#include "lib/space/commit.h"
#include "lib/space/lanes.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {
namespace {

constexpr size_t kUnmappedLane = 2 * kWordBits;
constexpr size_t kLanes = kUnmappedLane + 1;
ChunkLanes<kLanes> run_lanes;

ChunkSet<kLanes> lane(size_t index) {
  return ChunkSet<kLanes>({&run_lanes, index});
}

ChunkSet<kLanes> chunks_with(size_t count, Warmth warmth) {
  return lane((warmth == Warmth::kWarm ? kWordBits : 0) + count - 1);
}

char* chunk_start(size_t number) { return granule_start(number * kWordBits); }

Word eligible(const Chunk& chunk, Warmth at_least) {
  return at_least == Warmth::kWarm ? chunk.warm.load(kRelaxed) : ~Word{0};
}

// The bits at which `count` set bits begin.
Word run_starts(Word bits, size_t count) {
  for (size_t covered = 1; covered < count;) {
    const size_t step = covered < count - covered ? covered : count - covered;
    bits &= bits >> step;
    covered += step;
  }
  return bits;
}

// The length of the run of set bits that includes bit `index`.
size_t run_around(Word bits, size_t index) {
  const Word gaps_below = ~bits & low_bits(index);
  const size_t first = gaps_below == 0 ? 0 : highest_bit(gaps_below) + 1;
  return trailing_ones(bits >> first);
}

void list_chunk(size_t number, size_t longest, Warmth warmth) {
  for (size_t count = 1; count <= longest; ++count) {
    // Mostly it is still listed, and looking spares a write to a shared line.
    const auto chunks = chunks_with(count, warmth);
    if (!chunks.test(number)) chunks.set(number);
  }
}

// Calls visit(start, count) for each run of `granules`.
template <class Visit>
void for_each_run(char* chunk, Word granules, Visit visit) {
  while (granules != 0) {
    const size_t first = lowest_bit(granules);
    const size_t count = trailing_ones(granules >> first);
    granules &= ~(low_bits(count) << first);
    visit(chunk + first * kGranule, count);
  }
}

void purge_descriptors(const char* start, size_t count) {
  char* const region = Region::of(start).start();
  const size_t offset = Region::offset_of(&tree_at(start));
  const size_t from = round_up(offset, os::page_size());
  const size_t to = round_down(offset + count * sizeof(Tree), os::page_size());
  if (from < to) os::purge(region + from, to - from);
}

}  // namespace

bool claim_granules(Chunk& chunk, Word granules) {
  Word free = chunk.free.load(kRelaxed);
  while ((free & granules) == granules) {
    if (chunk.free.compare_exchange_weak(free, free & ~granules, kAcquire,
                                         kRelaxed)) {
      return true;
    }
  }
  return false;
}

char* claim_run(size_t count, Warmth at_least) {
  const auto chunks = chunks_with(count, at_least);
  for (size_t number = chunks.first(); number != kNoBit;
       number = chunks.first()) {
    char* const base = chunk_start(number);
    Chunk& chunk = chunk_of(base);
    const auto starts = [&](Word free) {
      return run_starts(free & eligible(chunk, at_least), count);
    };
    if (const Word found = starts(chunk.free.load(kRelaxed)); found != 0) {
      char* const start = base + lowest_bit(found) * kGranule;
      if (claim_granules(chunk, granule_mask(start, count))) return start;
      continue;
    }
    chunks.clear(number);
    // A read-modify-write, so that it is ordered against release_run()'s: if
    // that comes first we see its granules, and if not it sees the lane clear.
    if (starts(chunk.free.fetch_or(0, kAcqRel)) != 0) chunks.set(number);
  }
  return nullptr;
}

void release_run(char* start, size_t count, Warmth warmth) {
  if (count == 0) return;
  Chunk& chunk = chunk_of(start);
  const Word granules = granule_mask(start, count);
  if (warmth == Warmth::kCold) {
    chunk.warm.fetch_and(~granules, kRelaxed);
  } else {
    for (Atomic<Word>* word : {&chunk.warm, &chunk.young}) {
      if (~word->load(kRelaxed) & granules) word->fetch_or(granules, kRelaxed);
    }
  }
  // The acquire pairs with the second look in claim_run().
  const Word free = chunk.free.fetch_or(granules, kAcqRel) | granules;

  const size_t number = granule_number(start) / kWordBits;
  const size_t first = lowest_bit(granules);
  list_chunk(number, run_around(free, first), Warmth::kCold);
  if (warmth == Warmth::kWarm) {
    list_chunk(number, run_around(free & chunk.warm.load(kRelaxed), first),
               Warmth::kWarm);
    global_sweep_timer.request();
  }
}

size_t purge_and_release_run(char* start, size_t count) {
  const size_t bytes = count * kGranule;
  const size_t purged = purge(start, bytes);
  purge_descriptors(start, count);
  // Pages that the kernel would not take stay warm, for the next sweep.
  const bool kept = uncommitted_bytes(start, bytes) != bytes;
  release_run(start, count, kept ? Warmth::kWarm : Warmth::kCold);
  return purged;
}

size_t sweep_free_granules(Region& region, Reach reach) {
  size_t purged = 0;
  for (size_t index = 0; index < kChunksPerRegion; ++index) {
    Chunk& chunk = region.chunks[index];
    Word due = chunk.free.load(kRelaxed) & chunk.warm.load(kRelaxed);
    if (due == 0) continue;
    const Word young = chunk.young.exchange(0, kRelaxed) & due;
    if (reach == Reach::kIdle && young != 0) {
      due &= ~young;
      global_sweep_timer.request();
    }
    for_each_run(region.start() + index * kChunkBytes, due,
                 [&](char* start, size_t count) {
                   if (claim_granules(chunk, granule_mask(start, count))) {
                     purged += purge_and_release_run(start, count);
                   } else {
                     global_sweep_timer.request();
                   }
                 });
  }
  return purged;
}

bool unmap_free_chunks_if_limited() {
  if (!os::address_space_is_limited()) return false;
  bool unmapped = false;
  while (char* const start = claim_run(kWordBits, Warmth::kCold)) {
    purge(start, kChunkBytes);
    sanitizer::unpoison(start, kChunkBytes);
    if (uncommitted_bytes(start, kChunkBytes) != kChunkBytes ||
        !os::unmap(start, kChunkBytes)) {
      release_run(start, kWordBits, Warmth::kWarm);
      break;
    }
    reserved_bytes.subtract(kChunkBytes);
    lane(kUnmappedLane).set(granule_number(start) / kWordBits);
    unmapped = true;
  }
  return unmapped;
}

bool is_unmapped(const char* granule) {
  return lane(kUnmappedLane).test(granule_number(granule) / kWordBits);
}

bool remap_a_chunk() {
  const auto unmapped = lane(kUnmappedLane);
  for (size_t number = unmapped.first(); number != kNoBit;
       number = unmapped.next(number + 1)) {
    if (!unmapped.clear(number)) continue;
    char* const start = chunk_start(number);
    if (os::map_at(start, kChunkBytes)) {
      reserved_bytes.add(kChunkBytes);
      os::allow_huge_pages(start, kChunkBytes, false);
      sanitizer::poison(start, kChunkBytes);
      release_run(start, kWordBits, Warmth::kCold);
      return true;
    }
    unmapped.set(number);
  }
  return false;
}

}  // namespace fbf::internal

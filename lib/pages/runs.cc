// Region::free is the truth: a CAS on each word that a run touches claims it.
// One FitTree finds a region with enough free granules, another one with enough
// warm ones.
//
// A claim acquires from the release that freed its granules, which hands over
// their bytes, `warm` bits, descriptors and map entries. Releases and the reads
// that measure a run are seq_cst, as FitTree needs; of two threads that free
// the halves of a run, one then sees it whole. `warm` and `young` only steer
// choices, and are relaxed.

#include "lib/pages/runs.h"

#include <initializer_list>

#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/space/fit_tree.h"
#include "lib/space/granule_bits.h"

namespace fbf::internal {
namespace {

using RegionFits = FitTree<5, 3>;
static_assert(RegionFits::kLeaves >= kMaxRegions);

RegionFits any_fits;
RegionFits warm_fits;

RegionFits& fits(Warmth at_least) {
  return at_least == Warmth::kWarm ? warm_fits : any_fits;
}

Span span_of(const char* start, size_t count) {
  return {Region::offset_of(start) / kGranule, count};
}

char* start_of(Region& region, Span span) {
  return region.start() + span.first * kGranule;
}

GranuleBits free_granules(const Region& region, Warmth at_least) {
  GranuleBits bits;
  for (size_t word = 0; word < kChunksPerRegion; ++word) {
    bits.words[word] = region.free[word].load(kSeqCst);
    if (at_least == Warmth::kWarm) {
      bits.words[word] &= region.warm[word].load(kRelaxed);
    }
  }
  return bits;
}

bool take_bits(Atomic<Word>& word, Word bits) {
  Word seen = word.load(kRelaxed);
  while ((seen & bits) == bits) {
    if (word.compare_exchange_weak(seen, seen & ~bits, kAcquire, kRelaxed)) {
      return true;
    }
  }
  return false;
}

void mark_free(Region& region, Span span) {
  for_each_word(span.first, span.end(), [&](size_t word, Word granules) {
    region.free[word].fetch_or(granules, kSeqCst);
  });
}

// Gives back the front of a run whose rest was taken. Its warmth may be mixed.
void undo_claim(Region& region, Span span) {
  mark_free(region, span);
  for (const Warmth warmth : {Warmth::kCold, Warmth::kWarm}) {
    fits(warmth).raise(region.number,
                       free_granules(region, warmth).longest_run());
  }
  global_sweep_timer.request();
}

void purge_descriptors(const char* start, size_t count) {
  char* const region = Region::of(start).start();
  const size_t offset = Region::offset_of(&tree_at(start));
  const size_t from = round_up(offset, os::page_size());
  const size_t to = round_down(offset + count * sizeof(Tree), os::page_size());
  if (from < to) os::purge(region + from, to - from);
}

}  // namespace

// Words are claimed upward, so of the threads that collide the highest wins.
bool claim_granules(char* start, size_t count) {
  Region& region = Region::of(start);
  const Span wanted = span_of(start, count);
  Span taken{wanted.first, 0};
  bool whole = true;
  for_each_word(wanted.first, wanted.end(), [&](size_t word, Word granules) {
    whole = whole && take_bits(region.free[word], granules);
    if (whole) taken.count = (word + 1) * kWordBits - taken.first;
  });
  if (!whole && taken.count != 0) undo_claim(region, taken);
  return whole;
}

char* claim_run(size_t count, Warmth at_least) {
  for (;;) {
    const size_t number = fits(at_least).first(count);
    if (number == kNoBit) return nullptr;
    Region& region = *region_at(number);
    const Span run = free_granules(region, at_least).first_fit(count);
    if (run.count == 0) {
      fits(at_least).lower(number, [&] {
        return free_granules(region, at_least).longest_run();
      });
    } else if (claim_granules(start_of(region, run), count)) {
      return start_of(region, run);
    }
  }
}

size_t count_free(const char* start, size_t count, Warmth at_least) {
  const GranuleBits bits = free_granules(Region::of(start), at_least);
  const Span span = span_of(start, count);
  size_t free = 0;
  for_each_word(span.first, span.end(), [&](size_t word, Word granules) {
    free += count_bits(bits.words[word] & granules);
  });
  return free;
}

bool runs_are_listed(const Region& region, Warmth at_least) {
  return fits(at_least).shows(region.number,
                              free_granules(region, at_least).longest_run());
}

void release_run(char* start, size_t count, Warmth warmth) {
  if (count == 0) return;
  Region& region = Region::of(start);
  const Span span = span_of(start, count);
  for_each_word(span.first, span.end(), [&](size_t word, Word granules) {
    if (warmth == Warmth::kCold) {
      region.warm[word].fetch_and(~granules, kRelaxed);
      return;
    }
    for (Atomic<Word>* bits : {&region.warm[word], &region.young[word]}) {
      if (~bits->load(kRelaxed) & granules) bits->fetch_or(granules, kRelaxed);
    }
  });
  mark_free(region, span);

  // If another thread has already claimed the front, the rest is a later run.
  const auto list = [&](Warmth at_least) {
    const GranuleBits bits = free_granules(region, at_least);
    const bool intact = bits.next(span.first, ~Word{0}) >= span.end();
    fits(at_least).raise(region.number, intact ? bits.run_around(span.first)
                                               : bits.longest_run());
  };
  list(Warmth::kCold);
  if (warmth == Warmth::kWarm) {
    list(Warmth::kWarm);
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
  GranuleBits due = free_granules(region, Warmth::kWarm);
  for (size_t word = 0; word < kChunksPerRegion; ++word) {
    if (due.words[word] == 0) continue;
    const Word young = region.young[word].exchange(0, kRelaxed);
    if (reach == Reach::kIdle && (young & due.words[word]) != 0) {
      due.words[word] &= ~young;
      global_sweep_timer.request();
    }
  }
  size_t purged = 0;
  for (Span run = due.run_from(0); run.count != 0;
       run = due.run_from(run.end())) {
    if (claim_granules(start_of(region, run), run.count)) {
      purged += purge_and_release_run(start_of(region, run), run.count);
    } else {
      global_sweep_timer.request();
    }
  }
  return purged;
}

}  // namespace fbf::internal

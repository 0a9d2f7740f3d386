// Races over the global pool of granules and the tree that finds runs in it.

#include <algorithm>

#include "lib/large/grow.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/space/fit_tree.h"
#include "lib/space/granule_bits.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

using namespace internal;  // NOLINT(google-build-using-namespace)

// Four granules, two on each side of a boundary between words, in a region that
// has no other free. They start claimed. Each holds 1 while it is.
class Granules {
 public:
  static constexpr size_t kCount = 4;

  Granules() {
    char* const any = claim_or_reserve_run(1, Use::kSparse);
    start_ = Region::of(any).start() + (kWordBits - kCount / 2) * kGranule;
    while (claim_run(1, Warmth::kCold) != nullptr) {
    }
    for (size_t index = 0; index < kCount; ++index) *at(index) = 1;
  }

  void release(size_t first, size_t count) {
    for (size_t index = first; index < first + count; ++index) --*at(index);
    release_run(at(first), count, Warmth::kWarm);
  }
  void claim(size_t count) { own(claim_run(count, Warmth::kWarm), count); }
  void claim_at(size_t index) {
    if (claim_granules(at(index), 1)) own(at(index), 1);
  }

  void audit() {
    size_t run = 0;
    size_t longest = 0;
    for (size_t index = 0; index < kCount; ++index) {
      const size_t free = count_free(at(index), 1, Warmth::kCold);
      require(free + *at(index) == 1, "a granule is lost, or free while held");
      run = free != 0 ? run + 1 : 0;
      longest = std::max(longest, run);
    }
    if (longest == 0) return;
    char* const found = claim_run(longest, Warmth::kWarm);
    require(found != nullptr, "a bound hides a warm run");
    // Only the tree of warm runs hears of this, so the other is as it was.
    const size_t first = Region::offset_of(found) / kGranule;
    for_each_word(first, first + longest, [&](size_t word, Word granules) {
      Region::of(found).free[word].fetch_or(granules, kRelaxed);
    });
    require(claim_run(longest, Warmth::kCold) != nullptr,
            "a bound hides a run");
  }

 private:
  char* at(size_t index) const { return start_ + index * kGranule; }

  static void own(char* run, size_t count) {
    for (size_t index = 0; run != nullptr && index < count; ++index) {
      require(++run[index * kGranule] == 1, "a granule has two owners");
    }
  }

  char* start_;
};

// Sets every bound to the truth, so that none is high enough by chance.
void tighten(size_t longest) {
  for (const Warmth warmth : {Warmth::kCold, Warmth::kWarm}) {
    require(claim_run(longest + 1, warmth) == nullptr, "a run is too long");
  }
}

SCENARIO(HalvesOfARunAreReleasedAtOnce) {
  Granules granules;
  race({3, 2},
       {[&] { granules.release(0, 2); }, [&] { granules.release(2, 2); }},
       [&] { granules.audit(); });
}

SCENARIO(ReleaseRacesAFailingClaim) {
  Granules granules;
  granules.release(0, 1);
  granules.claim(1);
  race({3, 2}, {[&] { granules.claim(1); }, [&] { granules.release(2, 1); }},
       [&] { granules.audit(); });
}

SCENARIO(ReleaseRacesAClaimOfItsFront) {
  Granules granules;
  race({kUnbounded, kUnbounded},
       {[&] { granules.claim_at(0); }, [&] { granules.release(0, 4); }},
       [&] { granules.audit(); });
}

// One claim gives back its front, which another has meanwhile found missing.
SCENARIO(ClaimsCollideAcrossWords) {
  Granules granules;
  granules.release(0, 4);
  const auto interfere = [&] {
    granules.claim_at(2);
    tighten(2);
  };
  race({2, 1}, {[&] { granules.claim(4); }, interfere},
       [&] { granules.audit(); });
}

SCENARIO(ClaimRacesANewRegion) {
  char* runs[2] = {};
  race({2, 2},
       {[&] { runs[0] = claim_or_reserve_run(1, Use::kSparse); },
        [&] { runs[1] = claim_run(1, Warmth::kCold); }},
       [&] { require(runs[0] != runs[1], "a granule has two owners"); });
}

// The block comes and goes where the search for metadata looks first.
SCENARIO(MetadataAvoidsAPassingBlock) {
  char* const top = Region::of(claim_or_reserve_run(1, Use::kSparse)).start() +
                    kRegionBytes - kGranule;
  const auto pass = [&] {
    if (!claim_granules(top, 1)) return;
    *top = 1;
    AddressMap::fill(top, kGranule, Entry(Entry::kFreed));
    release_run(top, 1, Warmth::kWarm);
  };
  const auto place = [] {
    require(*claim_run_for_metadata(1) == 0, "metadata lies where a block was");
  };
  race({3, 2}, {pass, place}, [] {});
}

// A FitTree of four leaves, over lengths that stand for regions.
class Fits {
 public:
  void lengthen(size_t leaf, size_t length) {
    lengths_[leaf].store(length, kSeqCst);
    tree_.raise(leaf, length);
  }
  void shorten(size_t leaf) { lengths_[leaf].store(0, kSeqCst); }

  size_t find(size_t length) {
    for (;;) {
      const size_t leaf = tree_.first(length);
      const auto measure = [&] { return lengths_[leaf].load(kSeqCst); };
      if (leaf == kNoBit || measure() >= length) return leaf;
      tree_.lower(leaf, measure);
    }
  }

 private:
  FitTree<1, 2> tree_{};
  Atomic<size_t> lengths_[4] = {};
};

// The two paths meet in the leaf, in its parent, or in the root.
SCENARIO(RaiseRacesLower) {
  for (const size_t leaf : {0, 1, 2}) {
    Fits fits;
    fits.lengthen(0, 2);
    fits.shorten(0);
    race({5, 2}, {[&] { fits.find(2); }, [&] { fits.lengthen(leaf, 1); }},
         [&] { require(fits.find(1) == leaf, "a bound hides a run"); });
  }
}

SCENARIO(RaiseRacesTwoLowers) {
  Fits fits;
  fits.lengthen(0, 2);
  fits.shorten(0);
  const auto search = [&] { fits.find(2); };
  race({3, 2}, {search, search, [&] { fits.lengthen(1, 1); }},
       [&] { require(fits.find(1) == 1, "a bound hides a run"); });
}

// A bound that is too low is lifted by a CAS, which a lower must then see.
SCENARIO(RaiseFromZeroRacesLower) {
  Fits fits;
  fits.lengthen(0, 2);
  fits.shorten(0);
  const auto raise_both = [&] {
    fits.lengthen(1, 1);
    fits.lengthen(3, 2);
  };
  race({4, 2}, {[&] { fits.find(2); }, raise_both}, [&] {
    require(fits.find(2) == 3 && fits.find(1) == 1, "a bound hides a run");
  });
}

}  // namespace
}  // namespace fbf::model

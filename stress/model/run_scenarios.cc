// Races over the global pool of granules and the tree that finds runs in it.

#include <algorithm>

#include "lib/space/fit_tree.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/runs.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

using namespace internal;  // NOLINT(google-build-using-namespace)

// Four granules, two on each side of a boundary between words, in a region that
// has no other free. They start claimed. Each holds 1 while it is.
class FourGranules {
 public:
  static constexpr size_t kCount = 4;

  FourGranules() {
    start_ = claim_run_or_add_region(1) + (kWordBits - kCount / 2) * kGranule;
    while (claim_run(1, Granules::kAny) != nullptr) {
    }
    map_run(start_, kCount);
    for (size_t index = 0; index < kCount; ++index) *at(index) = 1;
  }

  void release(size_t first, size_t count) {
    for (size_t index = first; index < first + count; ++index) --*at(index);
    release_run(at(first), count, /*dirty=*/true);
  }
  void claim(size_t count) { own(claim_run(count, Granules::kDirty), count); }
  void claim_at(size_t index) {
    if (claim_granules(at(index), 1)) own(at(index), 1);
  }

  void audit() {
    Region& region = Region::of(start_);
    size_t free = 0;
    for (size_t index = 0; index < kCount; ++index) {
      const size_t number = Region::offset_of(at(index)) / kGranule;
      const bool is_free =
          (free_granules(region, number / kWordBits, Granules::kDirty) &
           bit(number)) != 0;
      require(is_free != (*at(index) == 1),
              "a granule is lost, or free while held");
      free += is_free ? 1 : 0;
    }
    require(free == dirty_granule_count(), "dirty granules are miscounted");
    require(runs_are_listed(region, Granules::kAny) &&
                runs_are_listed(region, Granules::kDirty),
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

SCENARIO(HalvesOfARunAreReleasedAtOnce) {
  FourGranules granules;
  race({1, 2},
       {[&] { granules.release(0, 2); }, [&] { granules.release(2, 2); }},
       [&] { granules.audit(); });
}

SCENARIO(ReleaseRacesAFailingClaim) {
  FourGranules granules;
  granules.release(0, 1);
  granules.claim(1);
  race({2, 1}, {[&] { granules.claim(1); }, [&] { granules.release(2, 1); }},
       [&] { granules.audit(); });
}

SCENARIO(ReleaseRacesAClaimOfItsFront) {
  FourGranules granules;
  race({kUnbounded, kUnbounded},
       {[&] { granules.claim_at(0); }, [&] { granules.release(0, 4); }},
       [&] { granules.audit(); });
}

// One claim gives back its front, which another has meanwhile found missing.
SCENARIO(ClaimsCollideAcrossWords) {
  FourGranules granules;
  granules.release(0, 4);
  const auto interfere = [&] {
    granules.claim_at(2);
    granules.claim(2);
  };
  race({2, 1}, {[&] { granules.claim(4); }, interfere},
       [&] { granules.audit(); });
}

// A FitTree of four leaves, over lengths that stand for chunks.
class Fits {
 public:
  void lengthen(size_t leaf, size_t length) {
    lengths_[leaf].store(length, kSeqCst);
    tree_.raise(leaf, length);
  }
  void shorten(size_t leaf) { lengths_[leaf].store(0, kSeqCst); }

  size_t after(size_t leaf, size_t length) { return tree_.after(leaf, length); }

  size_t find(size_t length) {
    for (;;) {
      const size_t leaf = tree_.first(length);
      const auto measure = [&] { return lengths_[leaf].load(kSeqCst); };
      if (leaf == kNoBit || measure() >= length) return leaf;
      tree_.lower(leaf, measure);
    }
  }

 private:
  using Bounds = Atomic<uint16_t>[3][4];

  struct Layout {
    static constexpr size_t kShift = 1;
    static constexpr size_t kHeight = 2;

    Atomic<uint16_t>& bound(size_t level, size_t index) const {
      return bounds[level][index];
    }

    Bounds& bounds;
  };

  Bounds bounds_ = {};
  FitTree<Layout> tree_{{bounds_}};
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
  race({3, 1}, {search, search, [&] { fits.lengthen(1, 1); }},
       [&] { require(fits.find(1) == 1, "a bound hides a run"); });
}

// A leaf may lie in a region that has only just been made.
SCENARIO(SearchPastALeafRacesARaise) {
  for (const size_t leaf : {1, 2}) {
    Fits fits;
    size_t region = 0;
    const auto add_region = [&] {
      region = leaf;
      fits.lengthen(leaf, 1);
    };
    const auto search = [&] {
      const size_t found = fits.after(0, 1);
      require(found == kNoBit || found == region,
              "a search finds a wrong leaf");
    };
    race({3, 2}, {add_region, search},
         [&] { require(fits.after(0, 1) == leaf, "a bound hides a run"); });
  }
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

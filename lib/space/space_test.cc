// The address map's arithmetic and the search for runs, against plain models.

#include <algorithm>
#include <array>
#include <random>
#include <utility>
#include <vector>

#include "fbf/internal/entry.h"
#include "gtest/gtest.h"
#include "lib/space/fit_tree.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"

namespace fbf::internal {
namespace {

// The second tree ends where the lower half of an address wraps around.
TEST(Entry, IndexOfAcceptsOnlyTheStartOfASlot) {
  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    const size_t size = slot_size_of(size_class);
    const size_t bytes = size <= 16 ? kGranule : 4 * kGranule;
    const size_t slots = std::min<size_t>(bytes / size, 4096);
    const SlotDivider divider(size);
    for (const uintptr_t base : {0x7f1234560000UL, 0x7f1300000000UL - bytes}) {
      Entry entry = {};
      entry.base = static_cast<uint32_t>(base);
      entry.inverse = static_cast<uint32_t>(divider.inverse());
      entry.shift = static_cast<uint8_t>(divider.shift());
      size_t accepted = 0;
      for (size_t offset = 0; offset < bytes; ++offset) {
        const size_t index =
            entry.index_of(reinterpret_cast<void*>(base + offset));
        if (index >= slots) continue;
        if (index * size != offset) FAIL() << size << " at " << offset;
        ++accepted;
      }
      ASSERT_EQ(accepted, slots) << size;
    }
  }
}

struct SmallLayout {
  static constexpr size_t kShift = 2;
  static constexpr size_t kHeight = 3;
  static constexpr size_t kLeaves = 64;

  Atomic<uint16_t>& bound(size_t level, size_t index) const {
    return bounds[level * kLeaves + index];
  }

  Atomic<uint16_t>* bounds;
};

// As in runs.cc, a run that gets shorter tells nobody.
TEST(FitTree, FindsTheLowestLeafThroughStaleBounds) {
  std::array<Atomic<uint16_t>, 4 * SmallLayout::kLeaves> bounds = {};
  std::array<size_t, SmallLayout::kLeaves> longest = {};
  FitTree<SmallLayout> tree({bounds.data()});
  std::mt19937 random(1);
  for (int step = 0; step < 20'000; ++step) {
    const size_t changed = random() % longest.size();
    const size_t length = random() % 200 >> random() % 6;
    if (std::exchange(longest[changed], length) < length) {
      tree.raise(changed, length);
    }
    ASSERT_TRUE(tree.shows(changed, length));

    const size_t wanted = 1 + random() % 200;
    size_t found = kNoBit;
    while ((found = tree.first(wanted)) != kNoBit && longest[found] < wanted) {
      tree.lower(found, [&] { return longest[found]; });
    }
    size_t lowest = 0;
    while (lowest < longest.size() && longest[lowest] < wanted) ++lowest;
    ASSERT_EQ(found, lowest == longest.size() ? kNoBit : lowest);
    for (size_t leaf = lowest + 1; leaf < longest.size(); ++leaf) {
      if (longest[leaf] < wanted) continue;
      while (found < leaf) found = tree.after(found, wanted);
      ASSERT_EQ(found, leaf);
    }
  }
}

// Only the regions' headers get mapped.
class Runs : public testing::Test {
 protected:
  static constexpr size_t kFirst = kFirstBlockChunk * kWordBits;
  enum State : uint8_t { kClean, kDirty, kClaimed };

  ~Runs() override {
    while (!held_.empty()) release(0, false);
    while (char* const start = claim_run(1, Granules::kDirty)) {
      release_run(start, 1, false);
    }
  }

  size_t first_fit(size_t count, Granules wanted, size_t step) const {
    size_t length = 0;
    for (size_t number = 0; number < model_.size(); ++number) {
      const bool fits = number % kGranulesPerRegion >= kFirst &&
                        (wanted == Granules::kAny ? model_[number] != kClaimed
                                                  : model_[number] == kDirty);
      length = fits && (length != 0 || number % step == 0) ? length + 1 : 0;
      if (length == count) return number + 1 - count;
    }
    return kNoBit;
  }

  void claim(size_t count, Granules wanted, size_t step = 1) {
    const size_t expected = first_fit(count, wanted, step);
    if (expected == kNoBit && wanted == Granules::kAny) return;
    char* const start = wanted == Granules::kAny
                            ? claim_run_or_add_region(count, step)
                            : claim_run(count, wanted, step);
    ASSERT_EQ(start == nullptr ? kNoBit : granule_number(start), expected);
    if (start == nullptr) return;
    std::fill_n(&model_[expected], count, kClaimed);
    held_.emplace_back(start, count);
  }

  void release(size_t index, bool dirty) {
    std::swap(held_[index], held_.back());
    const auto [start, count] = held_.back();
    held_.pop_back();
    release_run(start, count, dirty);
    std::fill_n(&model_[granule_number(start)], count, dirty ? kDirty : kClean);
  }

  std::vector<State> model_ = std::vector<State>(3 * kGranulesPerRegion);
  std::vector<std::pair<char*, size_t>> held_;
};

TEST_F(Runs, AreFirstFitAcrossWordsAndRegions) {
  std::mt19937 random(2);
  for (int step = 0; step < 1500 && !HasFailure(); ++step) {
    if (held_.empty() || random() % 100 < (step % 750 < 500 ? 72U : 30U)) {
      claim(1 + (random() % kMaxRunGranules >> random() % 11),
            random() % 4 == 0 ? Granules::kDirty : Granules::kAny);
    } else {
      release(random() % held_.size(), random() % 2 == 0);
    }
  }
  EXPECT_EQ(region_count(), 3U);
  EXPECT_EQ(dirty_granule_count(), static_cast<size_t>(std::count(
                                       model_.begin(), model_.end(), kDirty)));
}

TEST_F(Runs, AreFirstFitAtAnyAlignment) {
  std::mt19937 random(3);
  for (int step = 0; step < 1000 && !HasFailure(); ++step) {
    if (held_.size() <= random() % 100) {
      claim(1 + random() % 70,
            random() % 4 == 0 ? Granules::kDirty : Granules::kAny,
            size_t{1} << random() % 9);
    } else {
      release(random() % held_.size(), random() % 2 == 0);
    }
  }
}

TEST_F(Runs, AnAlignedOneIsFoundPastAnyNumberOfHolesOutOfStep) {
  std::vector<size_t> holes;
  for (int chunk = 0; chunk < 600; ++chunk) {
    claim(1, Granules::kAny);
    holes.push_back(held_.size());
    claim(kWordBits - 1, Granules::kAny);
  }
  for (; !holes.empty(); holes.pop_back()) release(holes.back(), true);
  claim(2, Granules::kDirty, kWordBits);
  claim(2, Granules::kAny, kWordBits);
}

TEST_F(Runs, AClaimThatMeetsAnotherTakesNothing) {
  claim(200, Granules::kAny);
  claim(1, Granules::kAny);
  char* const start = held_[0].first;
  release(0, true);
  EXPECT_FALSE(claim_granules(start, 201));
  EXPECT_FALSE(claim_granules(start - kGranule, 2));
  EXPECT_FALSE(
      claim_granules(Region::of(start).start() + kRegionBytes - kGranule, 2));
  claim(200, Granules::kDirty);
}

}  // namespace
}  // namespace fbf::internal

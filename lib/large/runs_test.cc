#include "lib/pages/runs.h"

#include <cstring>
#include <random>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lib/large/grow.h"
#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/commit.h"
#include "lib/space/budget.h"
#include "lib/space/fit_tree.h"

namespace fbf::internal {
namespace {

// The lowest granule number at which a run fits inside one region.
size_t first_fit(const std::vector<bool>& taken, size_t count) {
  size_t length = 0;
  for (size_t number = 0;; ++number) {
    const bool header = number % kGranulesPerRegion < kHeaderGranules;
    length = header || taken[number] ? 0 : length + 1;
    if (length == count) return number + 1 - count;
  }
}

TEST(Runs, ClaimsAreFirstFit) {
  std::vector<bool> taken(1 << 16);
  std::vector<std::pair<char*, size_t>> held;
  std::mt19937 random(1);
  const auto release = [&](size_t index) {
    const auto [start, count] = held[index];
    held.erase(held.begin() + static_cast<ptrdiff_t>(index));
    release_run(start, count, Warmth::kCold);
    for (size_t i = 0; i < count; ++i) taken[granule_number(start) + i] = false;
  };
  for (int step = 0; step < 3000; ++step) {
    if (random() % 100 < held.size()) {
      release(random() % held.size());
      continue;
    }
    const size_t count = 1 + random() % (step % 2 == 0 ? kMaxRunGranules : 6);
    char* start = claim_or_reserve_run(count, Use::kSparse);
    ASSERT_EQ(granule_number(start), first_fit(taken, count));
    for (size_t i = 0; i < count; ++i) taken[granule_number(start) + i] = true;
    held.emplace_back(start, count);
  }
  while (!held.empty()) release(0);
}

TEST(Runs, WarmGranulesCoolInTwoSweeps) {
  char* start = claim_or_reserve_run(3, Use::kSparse);
  ASSERT_TRUE(commit(start, 3 * kGranule));
  EXPECT_EQ(claim_run(1, Warmth::kWarm), nullptr);
  release_run(start, 3, Warmth::kWarm);
  EXPECT_EQ(claim_run(4, Warmth::kWarm), nullptr);
  ASSERT_EQ(claim_run(3, Warmth::kWarm), start);
  release_run(start, 3, Warmth::kWarm);

  EXPECT_EQ(sweep_free_granules(Region::of(start), Reach::kIdle), 0U);
  EXPECT_EQ(sweep_free_granules(Region::of(start), Reach::kIdle), 3 * kGranule);
  EXPECT_EQ(claim_run(1, Warmth::kWarm), nullptr);
}

TEST(Runs, AClaimThatFailsInItsSecondWordTakesNothing) {
  char* start = claim_or_reserve_run(200, Use::kSparse);
  release_run(start, 199, Warmth::kCold);
  EXPECT_FALSE(claim_granules(start, 200));
  EXPECT_EQ(claim_run(199, Warmth::kCold), start);
  release_run(start, 200, Warmth::kCold);
}

TEST(FitTree, FindsTheLowestLeafThatFits) {
  using Fits = FitTree<2, 3>;
  static Fits fits;
  std::vector<size_t> longest(Fits::kLeaves);
  std::mt19937 random(1);
  for (int step = 0; step < 5000; ++step) {
    const size_t changed = random() % longest.size();
    longest[changed] = random() % 100;
    fits.raise(changed, longest[changed]);

    const size_t wanted = 80 + random() % 21;
    size_t found = fits.first(wanted);
    for (; found != kNoBit && longest[found] < wanted;
         found = fits.first(wanted)) {
      fits.lower(found, [&] { return longest[found]; });
    }
    size_t expected = 0;
    while (expected < longest.size() && longest[expected] < wanted) ++expected;
    ASSERT_EQ(found, expected < longest.size() ? expected : kNoBit);
  }
}

TEST(Commit, RoundsOutwardAndPurgesInward) {
  const size_t page = os::page_size();
  const size_t before = committed_bytes.value();
  char* start = claim_or_reserve_run(4, Use::kSparse);
  sanitizer::unpoison(start, 3 * page);
  ASSERT_TRUE(commit(start + page - 1, page + 2));
  EXPECT_EQ(committed_bytes.value(), before + 3 * page);
  EXPECT_EQ(end_of_committed(start, 4 * page), start + 3 * page);

  std::memset(start, 1, 3 * page);
  EXPECT_EQ(purge(start + 1, 3 * page - 2), page);
  EXPECT_EQ(start[page - 1] + start[page] + start[2 * page], 2);
  EXPECT_EQ(uncommitted_bytes(start, 3 * page), page);
  EXPECT_EQ(purge_and_release_run(start, 4), 2 * page);
  EXPECT_EQ(committed_bytes.value(), before);
}

}  // namespace
}  // namespace fbf::internal

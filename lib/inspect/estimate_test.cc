// The estimate against the exact count, on heaps of many shapes.

#include "lib/inspect/estimate.h"

#include <unistd.h>

#include <cstdint>
#include <random>
#include <set>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"

namespace fbf::internal {
namespace {

constexpr size_t kMiB = size_t{1} << 20;

// Large slots, since nothing here is touched and few of them fill many trees.
class Estimates : public testing::TestWithParam<int> {
 protected:
  Estimates() {
    set_huge_pages(false);
    set_purge_delay(std::chrono::milliseconds(-1));
  }
  ~Estimates() override {
    free_batch(blocks_.data(), blocks_.size());
    trim();
  }

  void fill(size_t bytes) {
    const size_t sizes[] = {2000 + random_() % 4000, 2000 + random_() % 100'000,
                            300'000};
    while (committed_bytes() < bytes)
      blocks_.push_back(alloc(sizes[random_() % 101 / 50]));
  }

  // The survivors lie in stretches of `clump` blocks.
  void thin(size_t one_in, size_t clump) {
    std::vector<void*> survivors;
    bool survives = false;
    for (size_t index = 0; index < blocks_.size(); ++index) {
      if (index % clump == 0) survives = random_() % one_in == 0;
      survives ? survivors.push_back(blocks_[index])
               : fbf::free(blocks_[index]);
    }
    blocks_ = survivors;
  }

  void expect_within(double share) const {
    const auto page = static_cast<size_t>(getpagesize());
    std::set<size_t> pages;
    for (void* const block : blocks_) {
      const auto start = reinterpret_cast<uintptr_t>(block);
      for (size_t at = start / page; at * page < start + usable_size(block);
           ++at)
        pages.insert(pages.end(), at);
    }
    const auto live = static_cast<double>(stats().live_bytes);
    const auto active = static_cast<double>(pages.size() * page);
    const Estimate estimate = estimate_totals();
    EXPECT_NEAR(estimate.live_bytes, live, share * live);
    EXPECT_NEAR(estimate.active_bytes, active, share * active);
  }

  std::mt19937 random_{static_cast<unsigned>(GetParam())};

 private:
  std::vector<void*> blocks_;
};

INSTANTIATE_TEST_SUITE_P(Seeds, Estimates, testing::Range(1, 7));

TEST_P(Estimates, AreExactInASmallHeap) {
  fill(50 * kMiB);
  thin(3, 1);
  expect_within(0);
}

TEST_P(Estimates, AreCloseInALargeOneHoweverItsSurvivorsLie) {
  fill(1024 * kMiB);
  expect_within(0.1);
  for (int round = 0; round < 3; ++round) {
    thin(2 + random_() % 10, size_t{1} << random_() % 12);
    expect_within(0.1);
  }
}

}  // namespace
}  // namespace fbf::internal

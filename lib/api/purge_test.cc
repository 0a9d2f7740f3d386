// Free pages go back, on request and by themselves, and live bytes stay.

#include <unistd.h>

#include <chrono>
#include <cstring>
#include <future>
#include <string>
#include <thread>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"

namespace {

using std::chrono::milliseconds;

class Purge : public testing::TestWithParam<size_t> {
 protected:
  static constexpr size_t kBytes = size_t{16} << 20;
  static constexpr size_t kSurvivors = 4;

  void SetUp() override {
    fbf::set_purge_delay(milliseconds(-1));
    fbf::trim();
  }

  void TearDown() override {
    for (void* block : survivors_) {
      EXPECT_EQ(std::string(static_cast<char*>(block), GetParam()),
                std::string(GetParam(), 'x'));
      fbf::free(block);
    }
  }

  void fill() {
    const size_t count = kBytes / GetParam();
    for (size_t index = 0; index < count; ++index) {
      void* block = std::memset(fbf::alloc(GetParam()), 'x', GetParam());
      const bool survives = index % (count / kSurvivors) == 1;
      (survives ? survivors_ : victims_).push_back(block);
    }
  }

  void free_victims() { fbf::free_batch(victims_.data(), victims_.size()); }

  // The pages under the survivors, and a little that stays in the bins.
  bool shrunk() const {
    const auto page = static_cast<size_t>(getpagesize());
    return fbf::stats().committed_bytes <=
           survivors_.size() * (GetParam() * 9 / 8 + 2 * page) + (256 << 10);
  }

  // The wait is bounded only so that a failure ends.
  bool shrinks_under_light_use() const {
    for (int round = 0; round < 20000 && !shrunk(); ++round) {
      fbf::free(fbf::alloc(32));
      std::this_thread::sleep_for(milliseconds(1));
    }
    return shrunk();
  }

  std::vector<void*> survivors_;
  std::vector<void*> victims_;
};

TEST_P(Purge, TrimReturnsWhatItReports) {
  fill();
  free_victims();
  const size_t before = fbf::stats().committed_bytes;
  EXPECT_GE(before, kBytes - GetParam());
  const size_t returned = fbf::trim();
  EXPECT_EQ(returned, before - fbf::stats().committed_bytes);
  EXPECT_TRUE(shrunk());
  EXPECT_EQ(fbf::trim(), 0U);
}

TEST_P(Purge, PagesGoBackByThemselves) {
  fill();
  free_victims();
  fbf::set_purge_delay(milliseconds(10));
  EXPECT_TRUE(shrinks_under_light_use());
}

TEST_P(Purge, PagesGoBackAfterABusySpell) {
  fill();
  free_victims();
  for (int pair = 0; pair < 100'000; ++pair) fbf::free(fbf::alloc(32));
  fbf::set_purge_delay(milliseconds(10));
  EXPECT_TRUE(shrinks_under_light_use());
}

TEST_P(Purge, PagesOfAnExitedThreadGoBack) {
  std::thread([&] { fill(); }).join();
  std::thread([&] { free_victims(); }).join();
  fbf::set_purge_delay(milliseconds(10));
  EXPECT_TRUE(shrinks_under_light_use());
}

TEST_P(Purge, PagesOfASleepingThreadGoBackAndServeItAgain) {
  std::promise<void> filled;
  std::promise<void> wake;
  fbf::set_huge_pages(false);
  std::thread owner([&] {
    fill();
    filled.set_value();
    wake.get_future().wait();
    for (void*& block : victims_) block = fbf::alloc(GetParam());
    EXPECT_GE(fbf::stats().committed_bytes, fbf::stats().live_bytes);
    free_victims();
  });
  filled.get_future().wait();
  free_victims();
  fbf::set_purge_delay(milliseconds(10));
  EXPECT_TRUE(shrinks_under_light_use());
  wake.set_value();
  owner.join();
  fbf::set_huge_pages(true);
}

TEST(FreedRuns, ServeAgainLowestFirstAndGoBack) {
  constexpr size_t kSize = 300'000;
  fbf::trim();
  const size_t before = fbf::stats().committed_bytes;
  std::thread([] {
    void* const lower = fbf::alloc(kSize);
    void* const higher = fbf::alloc(kSize);
    fbf::free(lower);
    fbf::free(higher);
    EXPECT_FALSE(fbf::owns(higher));
    EXPECT_EQ(fbf::alloc(kSize), lower);
    fbf::free(lower);
  }).join();
  fbf::trim();
  EXPECT_EQ(fbf::stats().committed_bytes, before);
}

INSTANTIATE_TEST_SUITE_P(Sizes, Purge, testing::Values(208, 20000, 300000));

}  // namespace

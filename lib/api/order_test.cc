// Address order and hints on the thread heaps.

#include <algorithm>
#include <cstdlib>
#include <random>
#include <set>
#include <thread>
#include <vector>

#include "fbf/allocator.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"

namespace {

constexpr ptrdiff_t kServedFirst = 64;

// `holes` is sorted, and searching from the top gives a tie to the higher.
char* remove_nearest(std::vector<char*>& holes, const char* hint) {
  const auto found =
      std::min_element(holes.rbegin(), holes.rend(), [&](char* a, char* b) {
        return std::abs(a - hint) < std::abs(b - hint);
      });
  char* const nearest = *found;
  holes.erase(std::next(found).base());
  return nearest;
}

class Order : public testing::TestWithParam<size_t> {
 protected:
  void SetUp() override { fbf::trim(); }
  void TearDown() override {
    for (char* block : live_) fbf::free(block);
  }

  std::vector<char*> allocate(size_t count) {
    std::vector<char*> blocks(count);
    for (char*& block : blocks) {
      block = static_cast<char*>(fbf::alloc(GetParam()));
      live_.insert(block);
    }
    return blocks;
  }

  void free(const std::vector<char*>& blocks) {
    for (char* block : blocks) {
      live_.erase(block);
      fbf::free(block);
    }
  }

  // Spares one block in three, so that no tree empties.
  std::vector<char*> shuffled_victims(size_t count) {
    std::vector<char*> victims;
    for (char* block : allocate(count)) {
      if (random_() % 3 != 0) victims.push_back(block);
    }
    std::shuffle(victims.begin(), victims.end(), random_);
    return victims;
  }

  void expect_refill_climbs(size_t count) {
    const std::vector<char*> refill = allocate(count);
    EXPECT_TRUE(std::is_sorted(refill.begin() + kServedFirst, refill.end()));
  }

  std::mt19937 random_{static_cast<unsigned>(GetParam())};
  std::set<char*> live_;
};

TEST_P(Order, FreshBlocksClimb) {
  const std::vector<char*> blocks = allocate(10000);
  EXPECT_TRUE(std::is_sorted(blocks.begin(), blocks.end()));
  EXPECT_EQ(blocks[1] - blocks[0], static_cast<ptrdiff_t>(GetParam()));
}

TEST_P(Order, ScatteredHolesComeBackLowestFirst) {
  std::vector<char*> holes;
  for (char* block : allocate(10000)) {
    if (random_() % 40 == 0) holes.push_back(block);
  }
  std::shuffle(holes.begin(), holes.end(), random_);
  free(holes);
  std::set<char*> left(holes.begin(), holes.end());
  for (char* block : allocate(kServedFirst)) left.erase(block);
  EXPECT_EQ(allocate(left.size()), std::vector(left.begin(), left.end()));
}

TEST_P(Order, RefillClimbsHoweverManyWereFreed) {
  for (const size_t count : {120, 170, 300, 10000}) {
    const std::vector<char*> victims = shuffled_victims(count);
    free(victims);
    expect_refill_climbs(victims.size());
  }
}

TEST_P(Order, RefillClimbsAfterAnotherThreadFreed) {
  const std::vector<char*> victims = shuffled_victims(10000);
  std::thread([&] { free(victims); }).join();
  expect_refill_climbs(victims.size());
}

TEST_P(Order, AnotherThreadRefillsTheTreesOfOneThatExited) {
  std::vector<char*> victims;
  std::thread([&] {
    victims = shuffled_victims(10000);
    free(victims);
  }).join();
  std::sort(victims.begin(), victims.end());
  EXPECT_EQ(allocate(victims.size()), victims);
}

TEST_P(Order, HintGetsTheNearestFreeSlot) {
  // The first tree of any of these sizes has at least this many slots.
  const std::vector<char*> blocks = allocate(60);
  for (int round = 0; round < 200; ++round) {
    std::vector<char*> holes;
    std::sample(blocks.begin(), blocks.begin() + 30, std::back_inserter(holes),
                5, random_);
    if (round % 20 == 0) {
      std::thread([&] { free(holes); }).join();
    } else {
      free(holes);
    }
    while (!holes.empty()) {
      char* hint = blocks[random_() % 30];
      char* nearest = remove_nearest(holes, hint);
      ASSERT_EQ(fbf::alloc_near(GetParam(), hint + GetParam() - 1), nearest);
      live_.insert(nearest);
    }
  }
}

// A new thread's first tree of one-byte slots is a whole 4096.
TEST(Hints, AgreeWithBruteForceAcrossAWholeTree) {
  fbf::trim();
  std::thread([] {
    fbf::allocator<char> bytes;
    std::vector<char*> slots(4096);
    for (char*& slot : slots) slot = bytes.allocate(1);
    ASSERT_EQ(slots.back() - slots.front(), 4095);
    std::mt19937 random(1);
    for (size_t round = 0; round < 300; ++round) {
      std::vector<char*> holes;
      std::sample(slots.begin(), slots.end(), std::back_inserter(holes),
                  1 + round % 100, random);
      for (char* hole : holes) bytes.deallocate(hole, 1);
      while (!holes.empty()) {
        const char* hint = slots[random() % slots.size()];
        ASSERT_EQ(bytes.allocate(1, hint), remove_nearest(holes, hint));
      }
    }
    for (char* slot : slots) bytes.deallocate(slot, 1);
  }).join();
}

TEST_P(Order, AnyOtherHintIsHarmless) {
  void* other_size = fbf::alloc(GetParam() + 500);
  void* large = fbf::alloc(1 << 20);
  void* freed = fbf::alloc(1 << 23);
  fbf::free(freed);
  void* full_tree = allocate(5000).front();
  for (const void* hint :
       {other_size, large, freed, full_tree, static_cast<void*>(this),
        static_cast<void*>(nullptr)}) {
    char* block = static_cast<char*>(fbf::alloc_near(GetParam(), hint));
    EXPECT_EQ(fbf::usable_size(block), GetParam());
    EXPECT_TRUE(live_.insert(block).second);
  }
  fbf::free(other_size);
  fbf::free(large);
}

INSTANTIATE_TEST_SUITE_P(Sizes, Order, testing::Values(1, 8, 48, 1024));

}  // namespace

// Many threads that each allocate little.

#include <chrono>
#include <deque>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/heap/pace.h"
#include "lib/heap/thread.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

using internal::Pace;

void add_sleepers(std::deque<Sleeper>& sleepers, size_t count) {
  while (count-- != 0)
    sleepers.emplace_back([] { make_block(16).check_and_free(); });
}

bool has_own_trees(size_t size) {
  return internal::this_thread.heap->state_of(internal::class_of(size)) !=
         nullptr;
}

FRESH_TEST(Commons, AThreadCostsLittleMoreThanItsBlocks) {
  constexpr size_t kThreads = 200;
  constexpr size_t kEach = 40;
  set_purge_delay(std::chrono::milliseconds(-1));
  std::deque<Sleeper> threads;
  add_sleepers(threads, 100);
  Blocks blocks;
  blocks.reserve(kThreads * kEach);
  const size_t before = resident_bytes();
  for (size_t count = 0; count < kThreads; ++count) {
    threads.emplace_back([&] {
      for (size_t size = 16; size <= 16 * kEach; size += 16) {
        fbf::free(fbf_calloc(size, 8));
        blocks.push_back(make_block(size));
      }
    });
  }
  // The blocks are 13 KiB, and a page for each size would be over 200.
  EXPECT_LT(resident_bytes_above(before) / kThreads, 48 * kKiB);
  audit(blocks);
  check_and_free(blocks);
  threads.clear();
  audit_empty();
}

FRESH_TEST(Commons, AFewThreadsShareNothing) {
  std::deque<Sleeper> others;
  add_sleepers(others, internal::Rarity::kMostFewHeaps - 1);
  make_block(64).check_and_free();
  EXPECT_TRUE(has_own_trees(64));
}

FRESH_TEST(Commons, ABusyThreadGetsTreesOfItsOwn) {
  std::deque<Sleeper> others;
  add_sleepers(others, 20);
  make_block(64).check_and_free();
  EXPECT_FALSE(has_own_trees(64));
  for (int count = 0; count < 100'000; ++count) fbf::free(alloc(64));
  EXPECT_TRUE(has_own_trees(64));
}

FRESH_TEST(Commons, SoDoesOneThatGivesHints) {
  std::deque<Sleeper> others;
  add_sleepers(others, 20);
  void* const first = alloc(64);
  auto* const second = static_cast<char*>(alloc_near(64, first));
  EXPECT_TRUE(has_own_trees(64));
  EXPECT_EQ(alloc_near(64, second), second + 64);
}

FRESH_TEST(Commons, GrowthThroughThemMakesRoomToo) {
  std::deque<Sleeper> others;
  add_sleepers(others, 200);
  set_huge_pages(false);
  make_block(kGiantSize).check_and_free();  // No slot can use a mapping.
  for (int count = 0; count < 380; ++count) make_block(128 * kKiB);
  ASSERT_FALSE(has_own_trees(128 * kKiB));
  EXPECT_LT(committed_bytes(), kGiantSize);
}

size_t count_uses(Pace& pace, uint64_t now_ms, size_t most = SIZE_MAX) {
  size_t uses = 0;
  while (uses < most && pace.allows_use(100, now_ms)) ++uses;
  return uses;
}

TEST(Pace, AllowsABurstAndThenASteadyRate) {
  constexpr size_t kBurst = 100 * Pace::kAtOnceForEachHeap;
  Pace pace = {};
  EXPECT_EQ(count_uses(pace, 1000, kBurst), kBurst);
  EXPECT_EQ(count_uses(pace, 1003), 3 * Pace::kUsesEachMs);
  EXPECT_EQ(count_uses(pace, 9000), kBurst);
}

TEST(Pace, AThreadThatAsksForMoreIsBusyUntilItPauses) {
  Pace pace = {};
  count_uses(pace, 1000);
  for (uint64_t now_ms = 1000; now_ms < 9000; now_ms += Pace::kBusyMs / 2)
    EXPECT_EQ(count_uses(pace, now_ms), 0U);
  EXPECT_NE(count_uses(pace, 9000 + Pace::kBusyMs), 0U);
}

}  // namespace
}  // namespace fbf::stress

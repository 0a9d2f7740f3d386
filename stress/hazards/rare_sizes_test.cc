// Many threads that each ask for a large size now and then.

#include <algorithm>
#include <chrono>
#include <deque>
#include <functional>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/heap/rarity.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

using internal::Rarity;

constexpr size_t kLarge = 8 * kKiB;

void use(size_t size, size_t times) {
  while (times-- != 0) make_block(size).check_and_free();
}

// Only a bin hands slots out in the reverse order of their frees.
bool has_bin(size_t size) {
  void* const first = alloc(size);
  void* const second = alloc(size);
  void* const higher = std::max(first, second);
  fbf::free(std::min(first, second));
  fbf::free(higher);
  void* const next = alloc(size);
  fbf::free(next);
  return next == higher;
}

// Runs `body` on a thread whose heap makes `heaps` in all.
void as_last_of(size_t heaps, const std::function<void()>& body) {
  set_purge_delay(std::chrono::milliseconds(-1));
  std::deque<Sleeper> others;
  while (others.size() + 1 < heaps) others.emplace_back([] { use(16, 1); });
  on_new_thread([&] {
    // Hints keep it away from the common heaps.
    for (const size_t size :
         {Rarity::kMostSmallBytes, Rarity::kMostSmallBytes + 1, kLarge,
          size_t{16}}) {
      use(16, 1);
      fbf::free(alloc_near(size, nullptr));
    }
    body();
  });
}

FRESH_TEST(RareSizes, ThreadsShareTheirBlocksWithoutASweep) {
  constexpr size_t kThreads = 100;
  constexpr size_t kSizes[] = {3000, 10'000, 40'000, 120'000};
  set_purge_delay(std::chrono::milliseconds(-1));
  std::deque<Sleeper> threads;
  while (threads.size() < kThreads) {
    threads.emplace_back([&] {
      for (const size_t size : kSizes) use(size, 3);
    });
  }
  // A block of each size for each thread would be 17 MiB.
  EXPECT_LT(stats().peak_committed_bytes, 2 * kMiB);
  threads.clear();
  audit_empty();
}

FRESH_TEST(RareSizes, AFewThreadsKeepEveryBin) {
  as_last_of(Rarity::kMostFewHeaps, [] { EXPECT_TRUE(has_bin(kLarge)); });
}

FRESH_TEST(RareSizes, OnlyLargeSizesAreRare) {
  as_last_of(Rarity::kMostFewHeaps + 1, [] {
    EXPECT_TRUE(has_bin(Rarity::kMostSmallBytes));
    EXPECT_FALSE(has_bin(Rarity::kMostSmallBytes + 1));
  });
}

FRESH_TEST(RareSizes, ASizeGetsItsBinByItsShareOfTheCalls) {
  as_last_of(Rarity::kMostFewHeaps + 1, [] {
    const auto use_once_in = [](size_t calls) {
      for (int count = 0; count < 2 * Rarity::kUses; ++count) {
        use(16, calls);
        use(kLarge, 1);
      }
    };
    use_once_in(2 * Rarity::kCalls / Rarity::kUses);
    EXPECT_FALSE(has_bin(kLarge));
    use_once_in(Rarity::kCalls / Rarity::kUses / 2);
    EXPECT_TRUE(has_bin(kLarge));
  });
}

FRESH_TEST(RareSizes, CallocEarnsABinToo) {
  as_last_of(Rarity::kMostFewHeaps + 1, [] {
    for (int count = 0; count < 2 * Rarity::kUses; ++count)
      fbf::free(fbf_calloc(1, kLarge));
    EXPECT_TRUE(has_bin(kLarge));
  });
}

FRESH_TEST(RareSizes, ARunCountsAsNoMoreThanACall) {
  as_last_of(Rarity::kMostFewHeaps + 1, [] {
    use(16, Rarity::kCalls);
    for (int count = 0; count < 2 * Rarity::kUses; ++count) {
      use(kLarge, 1);
      for (int run = 0; run < 20; ++run) fbf::free(alloc(200 * kKiB));
    }
    EXPECT_TRUE(has_bin(kLarge));
  });
}

FRESH_TEST(RareSizes, ASleeperLosesItsBinToATrim) {
  as_last_of(Rarity::kMostFewHeaps, [] {
    use(16, 1);
    const Sleeper sleeper([] { use(kLarge, 2 * Rarity::kUses); },
                          [] { EXPECT_FALSE(has_bin(kLarge)); });
    trim();
  });
}

FRESH_TEST(RareSizes, ASizeThatFallsOutOfUseLosesItsBin) {
  as_last_of(Rarity::kMostFewHeaps + 1, [] {
    use(kLarge, 2 * Rarity::kUses);
    ASSERT_TRUE(has_bin(kLarge));
    set_purge_delay(std::chrono::milliseconds(20));
    const auto give_up =
        std::chrono::steady_clock::now() + std::chrono::seconds(20);
    while (has_bin(kLarge) && std::chrono::steady_clock::now() < give_up)
      use(16, Rarity::kCalls);
    EXPECT_FALSE(has_bin(kLarge));
  });
}

}  // namespace
}  // namespace fbf::stress

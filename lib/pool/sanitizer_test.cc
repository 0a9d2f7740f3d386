// What the sanitizers report, and do not, in a program that uses pools. It is
// linked with a copy of the layer that has no instrumentation, as an installed
// library would be.

#include "lib/os/sanitizer.h"

#include <sys/resource.h>

#include <atomic>
#include <cstring>
#include <thread>
#include <vector>

#include "fbf/pool.h"
#include "gtest/gtest.h"

extern "C" __attribute__((weak)) int __lsan_do_recoverable_leak_check();

namespace fbf {
namespace {

constexpr char kReport[] = "use-after-poison";

void write_to(void* slot, size_t offset) {
  static_cast<volatile char*>(slot)[offset] = 1;
}

template <class AnyPool>
class Asan : public testing::Test {
  void SetUp() override {
    if (!internal::sanitizer::checks_addresses()) GTEST_SKIP();
  }
};
using Both = testing::Types<Pool, ConcurrentPool>;
TYPED_TEST_SUITE(Asan, Both);

TYPED_TEST(Asan, ReportsUseAfterFreeAndOverruns) {
  std::vector<char> buffer(1000);
  TypeParam pools[] = {TypeParam(24), {24, 10}, {24, buffer.data(), 1000}};
  for (TypeParam& pool : pools) {
    void* first = pool.alloc();
    void* second = pool.alloc();
    EXPECT_DEATH(write_to(second, 24), kReport);
    pool.free(second);
    EXPECT_DEATH(write_to(second, 0), kReport);
    write_to(first, 23);
    pool.clear();
    EXPECT_DEATH(write_to(first, 23), kReport);
  }
}

TYPED_TEST(Asan, WatchesAHugePoolWithoutFillingItsShadow) {
  const auto peak_kib = [] {
    rusage usage = {};
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;
  };
  const long before = peak_kib();
  {
    TypeParam pool(32, 1'000'000'000);
    char* first = static_cast<char*>(pool.alloc());
    void* far = pool.alloc_near(first + 20'000'000'000);
    write_to(far, 31);
    EXPECT_DEATH(write_to(far, 32), kReport);
    EXPECT_EQ(pool.size(), 2U);
    pool.clear();
  }
  EXPECT_LT(peak_kib() - before, 32 * 1024);
}

TYPED_TEST(Asan, LeavesNoPoisonInABuffer) {
  std::vector<char> buffer(3'000'000);
  for (const size_t size : {1, 20, 1000}) {
    {
      TypeParam pool(size, buffer.data() + 3, buffer.size() - 3);
      for (int i = 0; i < 128; ++i) {
        write_to(pool.alloc_near(&buffer[2'000'000 + i * size]), size - 1);
      }
      pool.free(pool.alloc_near(&buffer.back()));
      if (size == 20) pool.clear();
    }
    std::memset(buffer.data(), 1, buffer.size());
  }
}

TYPED_TEST(Asan, LeakCheckFollowsPointersInSlots) {
  TypeParam pool(sizeof(int*));
  // On a thread of its own, which leaves no pointer on this stack.
  std::thread([&] {
    for (int i = 0; i < 10'000; ++i) new (pool.alloc()) int*(new int);
  }).join();
  EXPECT_EQ(__lsan_do_recoverable_leak_check(), 0);
  pool.for_each([](void* slot) { delete *static_cast<int**>(slot); });
}

using AsanOnPool = Asan<Pool>;

TEST_F(AsanOnPool, ReportsAnOverrunOfOneByteAtAnySize) {
  for (const size_t size : {1, 3, 20}) {
    Pool pool(size, 100'000'000);
    char* first = static_cast<char*>(pool.alloc());
    EXPECT_DEATH(write_to(first, size), "AddressSanitizer");
    void* far = pool.alloc_near(first + 50'000'000);
    EXPECT_DEATH(write_to(far, size), "AddressSanitizer");
  }
}

// The turns order nothing, so only the pool can tell ThreadSanitizer that the
// writes do not race: to a reused slot, or to one that another thread mapped.
TEST(Tsan, SeesSlotsAndSegmentsChangeHands) {
  constexpr size_t kSize = 4096;
  ConcurrentPool pool(kSize);
  std::atomic<int> turn{0};
  const auto play = [&](int first_turn) {
    for (int mine = first_turn; mine < 100; mine += 2) {
      while (turn.load(std::memory_order_relaxed) != mine) {
        std::this_thread::yield();
      }
      write_to(pool.alloc(), 0);
      if (mine >= 50) {
        void* slot = pool.alloc();
        write_to(slot, 0);
        pool.free(slot);
      }
      turn.store(mine + 1, std::memory_order_relaxed);
    }
  };
  std::thread other(play, 1);
  play(0);
  other.join();
  EXPECT_EQ(pool.size(), 100U);
}

}  // namespace
}  // namespace fbf

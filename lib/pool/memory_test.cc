// How the pools use address space and pages.

#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>
#include <vector>

#include "fbf/pool.h"
#include "gtest/gtest.h"
#include "lib/os/pages.h"

namespace fbf {
namespace {

namespace os = internal::os;

constexpr size_t kMiB = size_t{1} << 20;

struct Usage {
  Usage() {
    std::ifstream("/proc/self/statm") >> mapped >> resident;
    mapped *= os::page_size();
    resident *= os::page_size();
  }

  size_t mapped = 0;
  size_t resident = 0;
};

size_t count_mappings() {
  std::ifstream maps("/proc/self/maps");
  return std::count(std::istreambuf_iterator<char>(maps), {}, '\n');
}

// Reading an untouched page is a fault too, though it adds nothing resident.
long page_faults() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_minflt;
}

void limit_address_space() {
  const rlimit limit = {256 * kMiB, 256 * kMiB};
  setrlimit(RLIMIT_AS, &limit);
}

template <class AnyPool>
class Memory : public testing::Test {};
using Both = testing::Types<Pool, ConcurrentPool>;
TYPED_TEST_SUITE(Memory, Both);

TYPED_TEST(Memory, GrowsInPlaceAndGivesAllBack) {
  const auto grow = [] {
    TypeParam pool(24);
    char* const base = static_cast<char*>(pool.alloc());
    for (size_t i = 1; i < 1'000'000; ++i)
      ASSERT_EQ(pool.alloc(), base + i * 24);
  };
  const size_t before = Usage().mapped;
  grow();
  EXPECT_EQ(Usage().mapped, before);
}

TYPED_TEST(Memory, HugePoolTouchesOnlyWhatItUses) {
  const long before = page_faults();
  {
    constexpr size_t kSlots = 10'000'000'000;
    TypeParam pool(16, kSlots);
    char* const first = static_cast<char*>(pool.alloc());
    char* const last = first + (kSlots - 1) * 16;
    ASSERT_EQ(pool.alloc_near(last), last);
    std::vector<void*> live;
    pool.for_each([&](void* slot) { live.push_back(slot); });
    EXPECT_EQ(live, (std::vector<void*>{first, last}));
    pool.trim();
    pool.clear();
    EXPECT_EQ(pool.alloc_near(last), last);
  }
  EXPECT_LT(page_faults() - before, 100);
}

TYPED_TEST(Memory, TrimGivesBackPagesBetweenSurvivors) {
  TypeParam pool(64);
  const size_t before = Usage().resident;
  for (size_t i = 0; i < 32 * kMiB / 64; ++i) std::memset(pool.alloc(), 1, 64);
  size_t index = 0;
  pool.for_each([&](void* slot) {
    if (index++ % (2 * kMiB / 64) != 0) pool.free(slot);
  });
  EXPECT_GT(Usage().resident, before + 30 * kMiB);
  pool.trim();
  EXPECT_LT(Usage().resident, before + 3 * kMiB);
}

TYPED_TEST(Memory, TakesMostOfALimitedAddressSpaceAndRecovers) {
  const auto exhaust = [] {
    limit_address_space();
    TypeParam pool(4096);
    void* last = nullptr;
    while (void* slot = pool.alloc()) last = slot;
    pool.free(last);
    const bool good = pool.size() * 4096 > 220 * kMiB && pool.alloc() == last;
    std::_Exit(good ? 0 : 1);
  };
  EXPECT_EXIT(exhaust(), testing::ExitedWithCode(0), "");
}

TYPED_TEST(Memory, ThousandsOfSmallPoolsFitALimitedAddressSpace) {
  const auto crowd = [] {
    limit_address_space();
    std::vector<TypeParam> pools;
    while (pools.size() < 5000 * 4096 / os::page_size()) {
      if (pools.emplace_back(32).alloc() == nullptr) std::_Exit(1);
    }
    std::_Exit(count_mappings() < 1500 ? 0 : 2);
  };
  EXPECT_EXIT(crowd(), testing::ExitedWithCode(0), "");
}

TYPED_TEST(Memory, BufferFormMakesNoSystemCall) {
  const auto confined = [] {
    static char buffer[100'000];
    // From here on, any call but read, write and exit kills the process.
    if (prctl(PR_SET_SECCOMP, SECCOMP_MODE_STRICT) != 0) std::_Exit(1);
    {
      TypeParam pool(8, buffer, sizeof(buffer));
      while (pool.alloc_near(buffer + 5000) != nullptr) {
      }
      pool.for_each([&](void* slot) { pool.free(slot); });
      pool.free(pool.alloc());
      pool.clear();
      pool.trim();
    }
    syscall(SYS_exit, 0);
  };
  if (prctl(PR_GET_SECCOMP) != 0) GTEST_SKIP() << "a filter is in force";
  EXPECT_EXIT(confined(), testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace fbf

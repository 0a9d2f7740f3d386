// Fails each call to the kernel in turn, in a process of its own: once alone,
// and once with every later call of its kind.

#include "stress/faults.h"

#include <sys/mman.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <deque>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "gtest/gtest.h"
#include "lib/space/granule_mapping.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

// Goes through every reason that the library has to call the kernel.
class Tour {
 public:
  // Returns how many requests were refused. Leaves nothing live.
  size_t run() {
    for (const size_t size : {size_t{24}, 20 * kKiB, 300 * kKiB}) add(size, 3);
    grow_and_shrink();
    keep(alloc(100, std::align_val_t{32 * kMiB}), 100);
    on_new_thread([&] { add(5000, 8); });
    {
      const Sleeper owner([&] { add(9000, 8); });
      thin_out();
    }
    reuse_as_zeroes();
    use_pool<Pool>();
    use_pool<ConcurrentPool>();
    audit(live_);
    check_and_free(live_);
    return refusals_;
  }

  // Mappings that are cached and reused.
  size_t run_on_mappings() {
    pretend_address_space_is_limited(false);
    add(kGiantSize, 1);
    keep(alloc(100, std::align_val_t{512 * kMiB}), 100);
    check_and_free(live_);
    add(kGiantSize + 8 * kMiB, 1);
    audit(live_);
    check_and_free(live_);
    return refusals_;
  }

  // More runs than one region holds.
  size_t run_on_two_regions() {
    add(250 * kMiB, 4);
    audit(live_);
    check_and_free(live_);
    return refusals_;
  }

  // Fills enough memory to earn a huge page.
  size_t run_densely() {
    for (int count = 0; count < 9; ++count) {
      void* const start = alloc(kMiB);
      if (start != nullptr) std::memset(start, 1, kMiB);
      keep(start, kMiB);
    }
    audit(live_);
    check_and_free(live_);
    return refusals_;
  }

 private:
  // Few bytes get a pattern, since the tour is made hundreds of times.
  bool keep(void* start, size_t size) {
    if (start == nullptr) {
      EXPECT_EQ(errno, ENOMEM);
      ++refusals_;
    } else {
      live_.emplace_back(start, size < 3 * kMiB ? size : 64);
    }
    return start != nullptr;
  }

  void add(size_t size, size_t count) {
    while (count-- != 0) keep(alloc(size), size);
  }

  void grow_and_shrink() {
    if (!keep(alloc(17 * kMiB), 17 * kMiB)) return;
    for (const size_t size : {21 * kMiB, kGiantSize, 18 * kMiB, 23 * kMiB}) {
      const Block old = live_.back();
      void* const start = fbf::realloc(old.start(), size);
      if (start != nullptr) {
        old.check_copy(start, old.size());
        live_.pop_back();
      }
      keep(start, size);
    }
  }

  void thin_out() {
    Blocks survivors;
    for (size_t index = 0; index < live_.size(); ++index) {
      index % 4 == 0 ? survivors.push_back(live_[index])
                     : live_[index].check_and_free();
    }
    live_ = survivors;
    errno = EDOM;
    trim();
    EXPECT_EQ(errno, EDOM);
  }

  // A page that the kernel refused to purge still has its old bytes.
  void reuse_as_zeroes() {
    for (const size_t size :
         {size_t{5000}, size_t{9000}, 20 * kKiB, 300 * kKiB}) {
      for (int count = 0; count < 2; ++count) {
        void* const start = fbf_calloc(1, size);
        if (start != nullptr) check_zeroed(start, size);
        keep(start, size);
      }
    }
  }

  template <class AnyPool>
  void use_pool() {
    constexpr size_t kSlotSize = 3000;
    AnyPool pool(kSlotSize);
    Blocks slots;
    for (int count = 0; count < 40; ++count) {
      void* const slot = pool.alloc();
      if (slot == nullptr) ++refusals_;
      if (slot != nullptr && count % 20 == 0)
        slots.emplace_back(slot, kSlotSize);
    }
    pool.trim();
    for (const Block& slot : slots) slot.check();
  }

  Blocks live_;
  size_t refusals_ = 0;
};

using Route = size_t (Tour::*)();

// Returns in `calls` how many calls of this kind the tour made.
void take_tour(Route route, Call call, size_t first, size_t end,
               size_t& calls) {
  pretend_address_space_is_limited(true);
  set_purge_delay(std::chrono::milliseconds(-1));  // So that runs are alike.
  const size_t resident = resident_bytes();

  fail_calls(call, first, end);
  const size_t refusals = (Tour().*route)();
  trim();
  stop_failing();
  calls = calls_made();
  // Nothing but a new mapping is indispensable.
  if (call != Call::kMmap && call != Call::kMprotect) {
    EXPECT_EQ(refusals, 0U);
  }

  EXPECT_EQ((Tour().*route)(), 0U) << "The heap has not recovered.";
  audit_empty();
  EXPECT_LT(resident_bytes_above(resident), kMiB);
  // What the kernel will not unmap is lost, though not its pages.
  if (call != Call::kMunmap) {
    EXPECT_EQ(mapped_bytes(), stats().reserved_bytes);
    internal::unmap_clean_granules();
    EXPECT_LT(mapped_bytes(), 8 * kMiB) << "More than metadata is left.";
  }
}

void fail_each(Call call, Route route = &Tour::run) {
  auto& calls = *static_cast<size_t*>(mmap(nullptr, sizeof(size_t),
                                           PROT_READ | PROT_WRITE,
                                           MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  size_t first = 0;
  for (;; ++first) {
    for (const size_t end : {SIZE_MAX, first + 1}) {
      in_child_process([&] { take_tour(route, call, first, end, calls); });
      ASSERT_FALSE(testing::Test::HasFailure())
          << "Calls from " << first << " to before " << end << " failed.";
    }
    if (calls <= first) break;
  }
  std::printf("Failed each of %zu calls.\n", first);
  EXPECT_GT(first, 0U);
}

void fail_each_on_both_routes(Call call) {
  fail_each(call);
  fail_each(call, &Tour::run_on_mappings);
}

TEST(Faults, EachMmap) {
  fail_each_on_both_routes(Call::kMmap);
  fail_each(Call::kMmap, &Tour::run_on_two_regions);
}
TEST(Faults, EachMprotect) { fail_each_on_both_routes(Call::kMprotect); }

TEST(Faults, EachMadvise) { fail_each_on_both_routes(Call::kMadvise); }
TEST(Faults, EachMremap) { fail_each_on_both_routes(Call::kMremap); }
TEST(Faults, EachMunmap) { fail_each_on_both_routes(Call::kMunmap); }
TEST(Faults, EachMembarrier) { fail_each(Call::kMembarrier); }

// Without the fence nothing shows that the owner is not inside a pop.
FRESH_TEST(Faults, WithoutMembarrierASleeperKeepsOnlyItsBins) {
  fail_calls(Call::kMembarrier, 0, SIZE_MAX);
  const auto churn = [] {
    Blocks blocks = make_blocks(32 * kKiB, 200);
    check_and_free(blocks);
  };
  {
    const Sleeper owner(churn, churn);
    trim();
    EXPECT_GT(committed_bytes(), 0U);
    EXPECT_LE(committed_bytes(), 128 * kKiB);
    audit({});
  }
  audit_empty();
}

FRESH_TEST(Calls, OneMembarrierServesManySleepers) {
  constexpr size_t kSleepers = 200;
  set_purge_delay(std::chrono::milliseconds(-1));
  std::deque<Sleeper> sleepers;
  while (sleepers.size() < kSleepers) {
    sleepers.emplace_back([] {
      fbf::free(alloc(1));
      fbf::free(alloc_near(64, nullptr));  // From a tree of its own.
    });
  }
  ASSERT_GE(committed_bytes(), kSleepers * 4 * kKiB);
  fail_calls(Call::kMembarrier, 0, 0);
  trim();
  EXPECT_EQ(committed_bytes(), 0U);
  EXPECT_LE(calls_made(), kSleepers / 32);
}

size_t count_calls(Call call, size_t size) {
  fail_calls(call, 0, 0);
  for (int round = 0; round < 10; ++round) fbf::free(alloc(size));
  trim();
  return calls_made();
}

FRESH_TEST(Calls, AnUntouchedGiantCostsNoMoreThanAnotherMapping) {
  constexpr size_t kVast = 12 * kGiantSize;
  set_purge_delay(std::chrono::milliseconds(-1));
  fbf::free(alloc(kVast));
  if (trim() == 0) GTEST_SKIP() << "The system does not grant so much.";
  const size_t faults = page_faults();
  for (const Call call : {Call::kMmap, Call::kMadvise, Call::kMremap}) {
    EXPECT_LE(count_calls(call, kVast), count_calls(call, kGiantSize) + 1);
  }
  EXPECT_LT(count_calls(Call::kMunmap, kVast), 40U);
  EXPECT_LT(page_faults() - faults, 40U);
}

// One covers the place for threads' heaps, and one most of that for blocks.
FRESH_TEST(Calls, AFewPassAForeignMappingOfAnySize) {
  char* const first = static_cast<char*>(alloc_aligned(kMiB));
  for (const auto& [start, bytes] : {std::pair(first - 63 * kMiB, 60 * kMiB),
                                     std::pair(first + 4 * kMiB, 900 * kMiB)}) {
    ASSERT_EQ(mmap(start, bytes, PROT_NONE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0),
              start);
  }
  fail_calls(Call::kMmap, 0, 0);
  EXPECT_EQ(alloc_aligned(8 * kMiB), first + 904 * kMiB);
  std::deque<Sleeper> threads;
  while (threads.size() < 10) threads.emplace_back([] { make_block(8); });
  EXPECT_LT(calls_made(), 120U);
}

FRESH_TEST(Calls, ASteadyHeapMakesNone) {
  set_purge_delay(std::chrono::milliseconds(-1));
  set_huge_pages(false);
  const auto cycle = [] {
    for (const size_t size : {size_t{72}, 9 * kKiB, 400 * kKiB, 20 * kMiB}) {
      Blocks blocks = make_blocks(size, size < kMiB ? 100 : 3);
      check_and_free(blocks);
    }
  };
  for (int round = 0; round < 3; ++round) cycle();
  for (const Call call : {Call::kMmap, Call::kMadvise, Call::kMunmap}) {
    fail_calls(call, 0, 0);
    cycle();
    EXPECT_EQ(calls_made(), 0U) << static_cast<int>(call);
  }
}

// Advice for part of a block splits its mapping, which then cannot be moved.
FRESH_TEST(Faults, ReallocOfABlockWhoseMappingIsSplit) {
  fail_calls(Call::kMremap, 0, 0);  // The kernel fails them itself.
  const Block block = make_grown_block(16 * kMiB);
  ASSERT_EQ(madvise(block.start() + kMiB, kMiB, MADV_DONTDUMP), 0);
  void* const grown = fbf::realloc(block.start(), 32 * kMiB);
  ASSERT_NE(grown, nullptr);
  block.check_copy(grown, block.size());
  fbf::free(grown);
  audit_empty();
  EXPECT_EQ(mapped_bytes(), stats().reserved_bytes);
}

TEST(Faults, EachCallForHugePages) {
  if (getpagesize() != 4096) GTEST_SKIP() << "fbf asks for no huge pages.";
  fail_each(Call::kGetrusage, &Tour::run_densely);
  fail_each(Call::kMadvise, &Tour::run_densely);
}

}  // namespace
}  // namespace fbf::stress

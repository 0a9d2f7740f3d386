// No false refusal at a limit, and no cliff where a heap is large or crowded.

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <climits>
#include <cstring>
#include <random>
#include <set>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/space/region.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/slow_calls.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

using internal::kGranule;
using internal::kRegionBytes;
using internal::Region;

// The lower half of the slots is purged, and comes first in every search.
TEST(Limits, FreeSlotsOnCommittedPagesAreServedAtTheMemoryLimit) {
  for (const bool owner_sleeps : {false, true}) {
    in_child_process([&] {
      constexpr size_t kSize = 176;
      set_memory_limit(12 * kMiB);
      Blocks live;
      std::set<void*> holes;
      const auto prepare = [&] {
        const Blocks blocks = make_blocks(kSize, 10 * kMiB / kSize);
        for (size_t index = 0; index < blocks.size(); ++index) {
          const bool upper = index > blocks.size() / 2;
          if (index % (upper ? 3 : 300) == 0) {
            live.push_back(blocks[index]);
            continue;
          }
          if (upper) holes.insert(blocks[index].start());
          blocks[index].check_and_free();
        }
      };
      const Sleeper other([&] { owner_sleeps ? prepare() : void(); });
      if (!owner_sleeps) prepare();
      trim();
      while (void* const page = alloc(4096)) live.emplace_back(page, 4096);
      while (void* const slot = alloc(kSize)) {
        holes.erase(slot);
        live.emplace_back(slot, kSize);
      }
      EXPECT_LE(holes.size(), 2U) << "Only the last may reach a purged page.";
      EXPECT_LE(stats().peak_committed_bytes, 12 * kMiB);
      audit(live);
    });
  }
}

void allocate_a_little() {
  for (size_t size = 16; size <= 4096; size *= 2) make_blocks(size, 20);
}

FRESH_TEST(Limits, OnlyWhatIsUsedCountsAsData) {
  limit_growth(RLIMIT_DATA, 3 * kMiB);
  allocate_a_little();
  EXPECT_EQ(alloc(3 * kMiB), nullptr);
  limit_growth(RLIMIT_DATA, 44 * kMiB);
  for (const size_t size : {size_t{2048}, 10 * kMiB, 96 * kKiB}) {
    Blocks blocks = size < 4 * kKiB
                        ? make_blocks(size, 40 * kMiB / size)
                        : make_aligned_blocks(size, 40 * kMiB / size);
    check_and_free(blocks);
  }
}

FRESH_TEST(Limits, ASmallHeapLocksLittle) {
  const size_t resident = resident_bytes();
  ASSERT_EQ(mlockall(MCL_FUTURE), 0);
  allocate_a_little();
  EXPECT_LT(std::stoul(read_field("/proc/self/status", "VmLck:")) * kKiB,
            3 * kMiB);
  EXPECT_LT(resident_bytes_above(resident), 3 * kMiB);
}

char* map_page_at(char* address) {
  void* const page =
      mmap(address, 4096, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);
  require(page == address, "the place for a foreign mapping is taken");
  return address;
}

// They lie where slots, runs, a growing block, the next thread's heap and the
// next region would go.
FRESH_TEST(Regions, GoAroundForeignMappings) {
  Blocks live = {make_block(64)};
  char* const first = live[0].start();
  char* const region = Region::of(first).start();
  Blocks foreign;
  for (char* const place :
       {first + kMiB + 20 * kKiB, first + 9 * kMiB, first + 70 * kMiB - 4096,
        region + (internal::kHeaderGranules + 1) * kGranule,
        region + kRegionBytes}) {
    foreign.emplace_back(map_page_at(place), 4096);
  }
  const auto add = [&](const Blocks& more) {
    live.insert(live.end(), more.begin(), more.end());
  };
  on_new_thread([&] { add(make_blocks(2048, 1500)); });
  add(make_blocks(700 * kKiB, 20));
  live.emplace_back(fbf::realloc(alloc(20 * kMiB), 90 * kMiB), 90 * kMiB);
  add(make_blocks(200 * kMiB, 6));
  EXPECT_EQ(internal::region_count(), 2U);
  audit(live);
  for (const Block& page : foreign) EXPECT_FALSE(owns(page.start()));
  EXPECT_DEATH(fbf::free(foreign[1].start()), "foreign pointer");
  check_and_free(live);
  audit_empty();
  // A refusal unmaps all that is free.
  limit_growth(RLIMIT_AS, kMiB);
  EXPECT_EQ(alloc(8 * kRegionBytes), nullptr);
  for (const Block& page : foreign) page.check();
}

FRESH_TEST(Regions, SlotsInSeveralComeBackInOrder) {
  constexpr size_t kSize = 640;
  set_purge_delay(std::chrono::milliseconds(-1));
  set_huge_pages(false);
  Blocks live;
  Blocks victims;
  for (size_t count = 1; count <= 3; ++count) {
    for (size_t index = 0; index < 2000; ++index) {
      (index % 3 == 0 ? live : victims).push_back(make_block(kSize));
    }
    for (int run = 0; run < 15; ++run) live.push_back(make_block(62 * kMiB));
    while (count < 3 && internal::region_count() == count) {
      live.emplace_back(alloc(129 * kKiB), 8);
    }
  }
  std::set<const Region*> regions;
  for (const Block& block : victims) regions.insert(&Region::of(block.start()));
  EXPECT_EQ(regions.size(), 3U);
  std::shuffle(victims.begin(), victims.end(), std::mt19937(1));
  const size_t count = victims.size();
  Blocks for_another(victims.begin() + count / 2, victims.end());
  victims.resize(count / 2);
  EXPECT_LT(count_slow_calls([&] { check_and_free(victims); }), count / 20);
  on_new_thread([&] { check_and_free(for_another); });

  const size_t committed = committed_bytes();
  const Blocks refill = make_blocks(kSize, count);
  EXPECT_TRUE(std::is_sorted(
      refill.begin() + 64, refill.end(),
      [](const Block& a, const Block& b) { return a.start() < b.start(); }));
  EXPECT_EQ(committed_bytes(), committed);
  live.insert(live.end(), refill.begin(), refill.end());
  audit(live);
  check_and_free(live);
  audit_empty();
}

FRESH_TEST(Cliffs, AFewHolesInFullTreesServeAgainAndAgain) {
  constexpr size_t kSize = 112;
  set_purge_delay(std::chrono::milliseconds(-1));
  std::vector<void*> batch;
  for (size_t index = 0; index < 300'000; ++index) {
    void* const block = alloc(kSize);
    if (index % 1500 == 0) batch.push_back(block);
  }
  const size_t committed = committed_bytes();
  std::set<void*> seen;
  const size_t slow_calls = count_slow_calls([&] {
    for (int round = 0; round < 50; ++round) {
      for (void* block : batch) fbf::free(block);
      for (void*& block : batch) seen.insert(block = alloc(kSize));
    }
  });
  EXPECT_LT(slow_calls, 50 * batch.size() / 20);
  EXPECT_LE(seen.size(), batch.size() + 64);
  EXPECT_EQ(committed_bytes(), committed);
}

// Only a bin's stack hands slots out in the reverse order of their frees.
FRESH_TEST(Cliffs, EverySizeHasAStackHoweverManyAreUsed) {
  set_purge_delay(std::chrono::milliseconds(-1));
  for (size_t size_class = internal::kClassCount; --size_class != 0;) {
    const size_t size = internal::slot_size_of(size_class);
    const auto take = [&] { return alloc(size, std::align_val_t{1}); };
    void* const lower = take();
    void* const higher = take();
    fbf::free(lower);
    fbf::free(higher);
    void* const next = take();
    // The stacks of the largest sizes hold one slot.
    ASSERT_TRUE(next == higher || (size > 16 * kKiB && next == lower)) << size;
  }
}

FRESH_TEST(Cliffs, KeyDestructorsKeepTheInlinePathsForTwoRounds) {
  static pthread_key_t key;
  static size_t slow_calls[PTHREAD_DESTRUCTOR_ITERATIONS];
  static thread_local size_t round = 0;
  make_block(1).check_and_free();  // So fbf's own destructor runs first.
  pthread_key_create(&key, [](void*) {
    slow_calls[round++] = count_slow_calls([] {
      for (int pair = 0; pair < 1000; ++pair) make_block(88).check_and_free();
    });
    pthread_setspecific(key, &key);
  });
  const auto live_and_exit = [] {
    on_new_thread([] {
      make_block(88).check_and_free();
      pthread_setspecific(key, &key);
    });
  };
  live_and_exit();
  EXPECT_LT(std::max(slow_calls[0], slow_calls[1]), 100U);
  // Whatever the round, the thread leaves its heap to the next.
  const size_t reserved = stats().reserved_bytes;
  for (int thread = 0; thread < 5; ++thread) live_and_exit();
  EXPECT_EQ(stats().reserved_bytes, reserved);
  audit_empty();
}

FRESH_TEST(Cliffs, AFirstCallInAnyRoundOfDestructorsStrandsNoPage) {
  static pthread_key_t key;
  static size_t first_round;
  static thread_local size_t round = 0;
  static Blocks left;
  make_block(1).check_and_free();
  pthread_key_create(&key, [](void*) {
    if (round++ >= first_round) {
      check_and_free(left);
      left = make_blocks(3000, 50);
    }
    pthread_setspecific(key, &key);
  });
  for (; first_round < PTHREAD_DESTRUCTOR_ITERATIONS; ++first_round) {
    on_new_thread([] { pthread_setspecific(key, &key); });
    ASSERT_EQ(left.size(), 50U);
    audit(left);
    check_and_free(left);
    audit_empty();
  }
}

}  // namespace
}  // namespace fbf::stress

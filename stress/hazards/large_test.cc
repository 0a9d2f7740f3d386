// Large blocks leave nothing behind, and a refusal changes nothing.

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstring>
#include <deque>
#include <random>
#include <thread>
#include <tuple>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"

namespace fbf::stress {
namespace {

constexpr size_t kGiB = 1024 * kMiB;

void stop_the_clock() { set_purge_delay(std::chrono::milliseconds(-1)); }

TEST(Large, GrownBuffersDoNotPileUp) {
  for (const size_t size : {16 * kMiB, 100 * kMiB, kGiantSize}) {
    in_child_process([&] {
      stop_the_clock();
      for (size_t request = 0; request < 40; ++request) {
        void* const buffer = alloc(size);
        void* const obstacle = alloc(kMiB);
        fbf::free(fbf::realloc(buffer, 3 * size - request % 3 * 2 * kMiB));
        fbf::free(obstacle);
      }
      EXPECT_LE(stats().peak_committed_bytes, 4 * size + 8 * kMiB) << size;
      audit_empty();
    });
  }
}

FRESH_TEST(Large, AGiantGoesBackThoughAPartIsReused) {
  set_purge_delay(std::chrono::milliseconds(50));
  fbf::free(alloc(900 * kMiB));
  EXPECT_TRUE(eventually([] {
    fbf::free(alloc(kGiantSize));
    return committed_bytes() < 300 * kMiB;
  }));
}

auto figures() {
  const Stats now = stats();
  return std::tuple(now.live_bytes, now.committed_bytes, now.reserved_bytes,
                    now.peak_committed_bytes, mapping_count());
}

// Every call that can ask for `size`, on a heap with holes and free pages.
void expect_refusals_change_nothing(size_t size, void (*set_limit)()) {
  in_child_process([&] {
    stop_the_clock();
    std::vector<void*> runs(600);
    for (void*& run : runs) run = alloc(132 * kKiB);
    for (size_t index = 0; index < runs.size(); index += 2)
      fbf::free(runs[index]);
    const Blocks blocks = {make_block(100), make_block(kMiB),
                           make_block(16 * kMiB), make_grown_block(20 * kMiB),
                           make_block(200 * kMiB)};
    figures();  // The test's own buffers.
    set_limit();
    const auto before = figures();
    const auto expect_refused = [&](void* result) {
      EXPECT_TRUE(result == nullptr && errno == ENOMEM) << size;
      EXPECT_EQ(figures(), before) << size;
    };
    expect_refused(alloc(size));
    expect_refused(alloc(size, std::align_val_t{4 * kMiB}));
    expect_refused(alloc(64, std::align_val_t{size_t{1} << 47}));
    expect_refused(fbf_calloc(size, 1));
    for (const Block& block : blocks) {
      expect_refused(fbf::realloc(block.start(), block.size() + size));
      block.check();
    }
  });
}

TEST(Refusal, OfAnAbsurdSizeChangesNothing) {
  if (first_word_of("/proc/sys/vm/overcommit_memory") == "1") GTEST_SKIP();
  struct sysinfo machine = {};
  ASSERT_EQ(sysinfo(&machine), 0);
  const size_t all = (machine.totalram + machine.totalswap) * machine.mem_unit;
  for (const size_t size : {all + 4 * kMiB, size_t{1} << 45, size_t{1} << 46,
                            size_t{1} << 47, SIZE_MAX / 2}) {
    expect_refusals_change_nothing(size, [] {});
  }
}

// The kernel is asked only for the difference, which alone would pass.
FRESH_TEST(Refusal, OfAReallocComesWhereThatOfAMallocWould) {
  size_t granted = kGiantSize;
  for (; void* const block = alloc(granted * 5 / 4);
       granted = granted * 5 / 4) {
    fbf::free(block);
  }
  void* const block = alloc(granted);
  ASSERT_NE(block, nullptr);
  EXPECT_EQ(fbf::realloc(block, granted * 5 / 4), nullptr);
}

TEST(Refusal, AtALimitThatFreePagesCannotMeetChangesNothing) {
  for (const size_t size : {100 * kMiB, kGiantSize, 4 * kGiB}) {
    expect_refusals_change_nothing(
        size, [] { set_memory_limit(stats().live_bytes + 90 * kMiB); });
  }
  expect_refusals_change_nothing(kGiB,
                                 [] { limit_growth(RLIMIT_AS, 16 * kMiB); });
  expect_refusals_change_nothing(kGiB,
                                 [] { limit_growth(RLIMIT_DATA, 16 * kMiB); });
}

// Only a hole in every other run would make room for it.
FRESH_TEST(Refusal, DoesNotCutTheHeapIntoThousandsOfMappings) {
  set_huge_pages(false);
  std::vector<void*> runs(12'000);
  for (void*& run : runs) run = alloc(132 * kKiB);
  for (size_t index = 0; index < runs.size(); index += 2)
    fbf::free(runs[index]);
  limit_growth(RLIMIT_AS, 16 * kMiB);
  const size_t mappings = mapping_count();
  EXPECT_EQ(alloc(kGiB), nullptr);
  EXPECT_LE(mapping_count(), mappings);
}

FRESH_TEST(Refusal, OfAVastAlignmentChangesNothing) {
  stop_the_clock();
  std::vector<void*> runs(200);
  for (void*& run : runs) run = alloc(2 * kMiB);
  for (size_t index = 0; index < runs.size(); index += 2)
    fbf::free(runs[index]);
  limit_growth(RLIMIT_AS, 64 * kMiB);
  const auto before = figures();
  EXPECT_EQ(alloc(64, std::align_val_t{4 * kGiB}), nullptr);
  EXPECT_EQ(figures(), before);
}

TEST(Large, IsNotRefusedWhateverRoomIsLeftBesideFreeAddresses) {
  for (size_t room = 296 * kMiB; room < 310 * kMiB; room += kMiB) {
    in_child_process([&] {
      fbf::free(alloc(200 * kMiB));
      limit_growth(RLIMIT_AS, room);
      EXPECT_NE(alloc(300 * kMiB + 1), nullptr) << room;
    });
  }
}

FRESH_TEST(Realloc, AtTheMemoryLimitNeedsNoRoomForBothSizes) {
  set_huge_pages(false);
  for (const size_t size : {12 * kMiB, 30 * kMiB}) {
    const Block block = make_aligned_block(size);
    make_block(kMiB);
    // The kernel cannot move a block that lies in two of its mappings.
    ASSERT_EQ(madvise(block.start(), kMiB, MADV_DONTDUMP), 0);
    set_memory_limit(committed_bytes() + 5 * kMiB);
    void* const grown = fbf::realloc(block.start(), size + 2 * kMiB);
    ASSERT_NE(grown, nullptr) << size;
    block.check_copy(grown, size);
    set_memory_limit(0);
  }
}

TEST(Realloc, GrowsIntoTheRoomThatFreePagesHold) {
  for (const bool own_limit : {false, true}) {
    for (const size_t size : {4 * kMiB, 120 * kMiB, 300 * kMiB}) {
      in_child_process([&] {
        stop_the_clock();
        set_huge_pages(false);
        void* const spare = alloc(size * 5 / 6);
        // A block too small to move has to grow where it stands.
        const Block block = make_block(size);
        if (size >= 16 * kMiB) make_block(kMiB);
        fbf::free(spare);
        own_limit ? set_memory_limit(committed_bytes() + kMiB / 2)
                  : limit_growth(RLIMIT_AS, kMiB / 2);
        void* const grown = fbf::realloc(block.start(), size * 3 / 2);
        ASSERT_NE(grown, nullptr) << size << " " << own_limit;
        block.check_copy(grown, size);
      });
    }
  }
}

FRESH_TEST(Realloc, OnManyThreadsLosesNoAddressSpace) {
  const size_t usable = usable_region_bytes(4);
  std::deque<std::thread> threads;
  while (threads.size() < 8) {
    threads.emplace_back([] {
      for (int round = 0; round < 500; ++round) {
        void* const block = fbf::realloc(alloc(64 * kMiB), 96 * kMiB);
        require(block != nullptr, "out of memory");
        fbf::free(block);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(usable_region_bytes(4), usable);
}

TEST(Aligned, BlocksReuseTheirHoles) {
  for (const size_t size : {192 * kKiB, 2 * kMiB, 32 * kMiB, 512 * kMiB}) {
    in_child_process([&] {
      stop_the_clock();
      set_huge_pages(false);
      const std::align_val_t alignment{size & -size};
      std::vector<void*> pool(size < kGiantSize ? 40 : 2);
      for (void*& block : pool) block = alloc(size, alignment);
      std::mt19937 random(1);
      for (int step = 0; step < 100; ++step) {
        void* const hole = pool[random() % pool.size()];
        fbf::free(hole);
        ASSERT_EQ(alloc(size, alignment), hole) << size;
      }
    });
  }
}

FRESH_TEST(Regions, GetBackWhatAForeignMappingHasLeft) {
  char* const first = static_cast<char*>(alloc_aligned(kMiB));
  char* const place = first + 8 * kMiB;
  ASSERT_EQ(mmap(place, 300 * kMiB, PROT_NONE,
                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0),
            place);
  EXPECT_EQ(alloc_aligned(100 * kMiB), place + 300 * kMiB);
  munmap(place, 300 * kMiB);
  set_purge_delay(std::chrono::milliseconds(1));
  EXPECT_TRUE(eventually([&] {
    void* const block = alloc_aligned(200 * kMiB);
    fbf::free(block);
    return block == first + kMiB;
  }));
}

FRESH_TEST(LockedPages, CostNoMappingEach) {
  rlimit limit = {};
  getrlimit(RLIMIT_MEMLOCK, &limit);
  if (geteuid() != 0 && limit.rlim_cur < 200 * kMiB) GTEST_SKIP();
  ASSERT_EQ(mlockall(MCL_FUTURE), 0);
  const auto grow = [](size_t bytes) {
    for (; bytes != 0; bytes -= kKiB)
      require(alloc(kKiB) != nullptr, "out of memory");
  };
  grow(16 * kMiB);
  const size_t before = mapping_count();
  grow(96 * kMiB);
  EXPECT_LE(mapping_count(), before + 4);
}

}  // namespace
}  // namespace fbf::stress

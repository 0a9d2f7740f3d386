// Memory that changes use or hands, is scattered, or runs out.

#include <sys/resource.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <deque>
#include <thread>
#include <utility>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

// What the tests below show does not wait for a sweep.
void stop_the_clock() { set_purge_delay(std::chrono::milliseconds(-1)); }

// Returns the bytes that it got before the first refusal, and frees them.
size_t exhaust(size_t size, size_t enough) {
  std::vector<void*> blocks;
  blocks.reserve(enough / size + 1);
  errno = 0;
  while (blocks.size() * size < enough) {
    void* const block = alloc(size);
    if (block == nullptr) break;
    blocks.push_back(block);
  }
  EXPECT_EQ(errno, ENOMEM) << size;
  free_batch(blocks.data(), blocks.size());
  return blocks.size() * size;
}

FRESH_TEST(Hazard, ShiftFromOneSizeToAnother) {
  constexpr size_t kBytes = 32 * kMiB;
  stop_the_clock();
  const size_t resident = resident_bytes();
  for (const size_t size : {256, 4096, 64 << 10, 512 << 10, 8 << 20, 1024}) {
    std::vector<void*> blocks(kBytes / size);
    for (void*& block : blocks) block = std::memset(alloc(size), 1, size);
    EXPECT_LT(resident_bytes_above(resident), kBytes * 3 / 2) << size;
    free_batch(blocks.data(), blocks.size());
  }
  EXPECT_LT(stats().peak_committed_bytes, kBytes * 3 / 2);
}

// faults_test fails each mmap() in turn.
FRESH_TEST(Hazard, AddressSpaceOf256MiB) {
  constexpr size_t kLimit = 256 * kMiB;
  const rlimit limit = {kLimit, kLimit};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
  const Block survivor = make_block(100);
  // Each size can have what the one before it has freed.
  for (const size_t size : {4096, 16 << 20, 1 << 20, 8 << 20, 512}) {
    EXPECT_GT(exhaust(size, kLimit), kLimit / 2) << size;
    audit({survivor});
  }
  survivor.check_and_free();
  audit_empty();
}

FRESH_TEST(Hazard, AlternateBlocksFreedAcrossManyGiB) {
  constexpr size_t kDefaultMaxMapCount = 65530;
  constexpr size_t kBytes = size_t{8} << 30;
  set_huge_pages(false);  // The blocks are never touched.
  for (const size_t size :
       {64 << 10, 256 << 10, 5 << 20, 16 << 20, 257 << 20}) {
    std::vector<void*> blocks(kBytes / size);
    ASSERT_EQ(alloc_batch(size, blocks.data(), blocks.size()), blocks.size());
    for (size_t index = 0; index < blocks.size(); index += 2) {
      fbf::free(std::exchange(blocks[index], nullptr));
    }
    EXPECT_GT(trim(), 0U);
    EXPECT_LT(mapping_count(), kDefaultMaxMapCount / 32) << size;
    free_batch(blocks.data(), blocks.size());
  }
}

FRESH_TEST(Hazard, MemoryLimitBelowTheFirstReservation) {
  constexpr size_t kLimit = 256 * kKiB;
  set_memory_limit(kLimit);
  const size_t resident = resident_bytes();
  EXPECT_EQ(exhaust(16 * kMiB, 16 * kMiB), 0U);
  EXPECT_EQ(exhaust(kMiB, kMiB), 0U);
  for (const size_t size : {64, 4096, 100'000, 200'000}) {
    const size_t bytes = exhaust(size, 2 * kLimit);
    EXPECT_GT(bytes, kLimit / 2) << size;
    EXPECT_LE(bytes, kLimit) << size;
  }
  Blocks blocks = make_aligned_blocks(4096, kLimit / 4096);
  EXPECT_LE(stats().peak_committed_bytes, kLimit);
  EXPECT_LT(resident_bytes_above(resident), 2 * kLimit);
  check_and_free(blocks);
}

FRESH_TEST(Hazard, HundredThousandShortThreads) {
  stop_the_clock();
  Blocks survivors = make_blocks(16, 1000);
  const auto run_threads = [&](size_t count) {
    for (size_t number = 0; number < count; ++number) {
      on_new_thread([&] {
        if (number % 3 == 0) return;
        make_block(16 + number % 500).check_and_free();
        if (number % 3 == 1) return;
        Block& survivor = survivors[number % survivors.size()];
        survivor.check_and_free();
        survivor = make_block(16 + number % 700);
      });
    }
  };
  run_threads(10'000);
  const size_t resident = resident_bytes();
  const size_t reserved = stats().reserved_bytes;
  run_threads(90'000);
  EXPECT_LT(resident_bytes_above(resident), 2 * kMiB);
  EXPECT_EQ(stats().reserved_bytes, reserved);
  audit(survivors);
  check_and_free(survivors);
  audit_empty();
}

FRESH_TEST(Hazard, ManyProducersAndAConsumerThatNeverAllocates) {
  constexpr size_t kProducers = 8;
  constexpr size_t kRounds = 200;
  constexpr size_t kBatchBytes = 128 * kKiB;
  stop_the_clock();
  struct Producer {
    Blocks batch;
    Gate full;
    Gate empty;
    std::thread thread;
  };
  const size_t resident = resident_bytes();
  std::vector<Producer> producers(kProducers);
  for (Producer& producer : producers) {
    producer.thread = std::thread([&producer] {
      for (size_t round = 0; round < kRounds; ++round) {
        const size_t size = 128 << round % 3;
        producer.batch = make_blocks(size, kBatchBytes / size);
        producer.full.open();
        producer.empty.pass();
      }
    });
  }
  // 200 MiB pass through, of which 1 MiB is live at a time.
  for (size_t round = 0; round < kRounds; ++round) {
    if (round == kRounds - 1) {
      EXPECT_LT(resident_bytes_above(resident), 12 * kMiB);
    }
    for (Producer& producer : producers) {
      producer.full.pass();
      check_and_free(producer.batch);
      producer.empty.open();
    }
  }
  for (Producer& producer : producers) producer.thread.join();
  EXPECT_LT(stats().peak_committed_bytes, 10 * kMiB);
}

FRESH_TEST(Hazard, TrimWhileTheOwnersSleep) {
  constexpr size_t kSizes[] = {256, 1000, 4096, 24'000};
  stop_the_clock();
  std::deque<Blocks> blocks;
  std::deque<Sleeper> owners;
  const size_t resident = resident_bytes();
  for (const size_t size : kSizes) {
    const auto fill = [&batch = blocks.emplace_back(), size] {
      batch = make_blocks(size, 16 * kMiB / size);
    };
    owners.emplace_back(fill, fill);
  }
  EXPECT_GT(resident_bytes_above(resident), 56 * kMiB);
  for (Blocks& batch : blocks) check_and_free(batch);
  EXPECT_GT(trim(), 60 * kMiB);
  EXPECT_LT(resident_bytes_above(resident), 5 * kMiB);
  EXPECT_LT(stats().committed_bytes, 2 * kMiB);

  owners.clear();  // They wake, and use those pages again.
  for (Blocks& batch : blocks) check_and_free(batch);
  audit_empty();
}

FRESH_TEST(Hazard, ThousandThreadsWithAFewBlocksEach) {
  constexpr size_t kThreads = 1000;
  set_huge_pages(true);
  // A dense heap first, which has earned huge pages that it has not spent.
  Blocks blocks = make_blocks(4096, 4096);
  blocks.reserve(blocks.size() + 4 * kThreads);
  std::deque<Sleeper> threads;
  const size_t resident = resident_bytes();
  for (size_t count = 0; count < kThreads; ++count) {
    threads.emplace_back([&] {
      for (int block = 0; block < 4; ++block) blocks.push_back(make_block(64));
    });
  }
  // That includes the thread's stack.
  const size_t each = resident_bytes_above(resident) / kThreads;
  std::printf("%zu KiB resident a thread.\n", each / kKiB);
  EXPECT_LE(each, 64 * kKiB);
  check_and_free(blocks);
}

}  // namespace
}  // namespace fbf::stress

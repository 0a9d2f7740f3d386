// Threads that start, sleep, exit or vanish in a fork.

#include "stress/threads.h"

#include <pthread.h>

#include <atomic>
#include <climits>
#include <deque>
#include <thread>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/dice.h"
#include "stress/exchange.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/worker.h"

namespace fbf::stress {
namespace {

// What the tests below show does not wait for a sweep.
void stop_the_clock() { set_purge_delay(std::chrono::milliseconds(-1)); }

Blocks left_behind;

void free_one_and_leave_two() {
  if (!left_behind.empty()) {
    left_behind.back().check_and_free();
    left_behind.pop_back();
  }
  left_behind.push_back(make_block(72));
  left_behind.push_back(make_block(200 * kKiB));
}

FRESH_TEST(Hazard, LateThreadLocalAndKeyDestructors) {
  struct Late {
    ~Late() { free_one_and_leave_two(); }
  };
  // Each sets its key again, and so runs in every round of destructors. One key
  // is older than fbf's own and one newer.
  static pthread_key_t keys[2];
  const auto again = [](void* key) {
    free_one_and_leave_two();
    pthread_setspecific(*static_cast<pthread_key_t*>(key), key);
  };
  pthread_key_create(&keys[0], again);
  free_one_and_leave_two();
  pthread_key_create(&keys[1], again);

  constexpr size_t kThreads = 12;
  for (size_t count = 0; count < kThreads; ++count) {
    on_new_thread([&] {
      for (pthread_key_t& key : keys) pthread_setspecific(key, &key);
      if (count % 3 == 0) return;  // Its first call is from a key's destructor.
      thread_local const Late late;
      if (count % 3 == 1) free_one_and_leave_two();
    });
  }
  EXPECT_GT(left_behind.size(), kThreads * 2 * PTHREAD_DESTRUCTOR_ITERATIONS);
  audit(left_behind);
  check_and_free(left_behind);
  audit_empty();  // A tree that had not reached the global pool would stay.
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

FRESH_TEST(Hazard, ForkWhileOtherThreadsAllocate) {
  constexpr size_t kThreads = 3;
  set_purge_delay(std::chrono::milliseconds(0));
  Exchange exchange(2);
  std::vector<Blocks> inherited(kThreads);
  std::vector<std::thread> threads;
  std::atomic<bool> done{false};
  Gate started;
  for (size_t index = 0; index < kThreads; ++index) {
    threads.emplace_back([&, index] {
      for (size_t size = 1; size <= 16 * kMiB; size *= 2) {
        inherited[index].push_back(make_block(size));
      }
      const auto dice = seeded_dice(1, index);
      Worker worker(*dice, exchange, {256, 1024, 1024, 16});
      started.open();
      while (!done) worker.step();
    });
    started.pass();
  }
  for (uint64_t child = 0; child < 50; ++child) {
    in_child_process([&] {
      for (Blocks& blocks : inherited) check_and_free(blocks);
      const auto dice = seeded_dice(2, child);
      Worker worker(*dice, exchange, {256, 256, 1024, 16});
      worker.run(500);
      on_new_thread([&] { worker.run(500); });
      trim();
    });
  }
  done = true;
  for (std::thread& thread : threads) thread.join();
  for (Blocks& blocks : inherited) check_and_free(blocks);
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
  std::vector<Blocks> blocks(std::size(kSizes));
  std::deque<Sleeper> owners;
  const size_t resident = resident_bytes();
  for (size_t index = 0; index < blocks.size(); ++index) {
    const auto fill = [&blocks, index, size = kSizes[index]] {
      blocks[index] = make_blocks(size, 16 * kMiB / size);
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

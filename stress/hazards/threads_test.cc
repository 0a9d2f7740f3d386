// Threads that exit, or vanish in a fork.

#include "stress/threads.h"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <climits>
#include <thread>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/dice.h"
#include "stress/exchange.h"
#include "stress/fresh_process.h"
#include "stress/worker.h"

namespace fbf::stress {
namespace {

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

FRESH_TEST(Hazard, ForkWhileOtherThreadsAllocate) {
  constexpr size_t kThreads = 3;
  constexpr size_t kForks = 50;
  set_purge_delay(std::chrono::milliseconds(0));
  Exchange exchange(2);
  std::vector<Blocks> inherited(kThreads);
  std::vector<std::thread> threads;
  threads.reserve(kThreads);
  // The threads work until each fork, and rest while the child runs.
  static std::atomic<size_t> forks{0};
  pthread_atfork(nullptr, [] { ++forks; }, nullptr);
  Gate start;
  Gate started;
  for (size_t index = 0; index < kThreads; ++index) {
    threads.emplace_back([&, index] {
      for (size_t size = 1; size <= 16 * kMiB; size *= 2) {
        inherited[index].push_back(make_block(size));
      }
      const auto dice = seeded_dice(1, index);
      Worker worker(*dice, exchange, {256, 1024, 1024, 16});
      for (size_t round = 0; round < kForks; ++round) {
        start.pass();
        started.open();
        while (forks == round) worker.step();
      }
    });
  }
  for (size_t child = 0; child < kForks; ++child) {
    for (size_t index = 0; index < kThreads; ++index) start.open();
    for (size_t index = 0; index < kThreads; ++index) started.pass();
    std::this_thread::sleep_for(std::chrono::microseconds(200));
    in_child_process([&] {
      for (Blocks& blocks : inherited) check_and_free(blocks);
      const auto dice = seeded_dice(2, child);
      Worker worker(*dice, exchange, {256, 256, 1024, 16});
      worker.run(500);
      on_new_thread([&] { worker.run(500); });
      trim();
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (Blocks& blocks : inherited) check_and_free(blocks);
}

}  // namespace
}  // namespace fbf::stress

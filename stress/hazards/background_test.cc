// The life of the background purge's thread.

#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <string>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/purge_thread.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

// A process that hangs dies of SIGALRM.
constexpr unsigned kPatienceSeconds = 50;

bool has_one_thread() { return purge_threads().size() == 1; }
bool has_no_thread() { return purge_threads().empty(); }

// Whether freed pages go back while nothing calls the allocator.
bool purges_unasked() {
  set_purge_delay(std::chrono::milliseconds(5));
  for (const size_t size : {size_t{600}, 3 * kMiB, kGiantSize}) {
    make_block(size).check_and_free();
  }
  return eventually([] { return committed_bytes() == 0; });
}

std::string thread_status(const char* field) {
  return read_field(purge_threads().at(0) + "/status", field);
}

// Whether a fifth of a second passes in which the thread does not run.
bool falls_silent() {
  for (int tries = 0; tries < 25; ++tries) {
    const std::string before = thread_status("voluntary_ctxt_switches:");
    usleep(200'000);
    if (thread_status("State:") == "S" &&
        thread_status("voluntary_ctxt_switches:") == before) {
      return true;
    }
  }
  return false;
}

FRESH_TEST(Background, IsOffByDefault) {
  set_purge_delay(std::chrono::milliseconds(1));
  make_block(3 * kMiB).check_and_free();
  usleep(50'000);
  EXPECT_TRUE(has_no_thread());
  EXPECT_GE(committed_bytes(), 3 * kMiB);
}

FRESH_TEST(Background, IsNamedAndBlocksEverySignal) {
  const std::string own_mask = read_field("/proc/self/status", "SigBlk:");
  set_background_purge(true);
  ASSERT_TRUE(eventually(has_one_thread));
  const uint64_t mask = std::stoull(thread_status("SigBlk:"), nullptr, 16);
  for (int signal = 1; signal <= SIGRTMAX; ++signal) {
    const bool is_libcs = signal > SIGSYS && signal < SIGRTMIN;
    if (signal == SIGKILL || signal == SIGSTOP || is_libcs) continue;
    EXPECT_TRUE(mask >> (signal - 1) & 1) << signal;
  }
  EXPECT_EQ(read_field("/proc/self/status", "SigBlk:"), own_mask);
}

FRESH_TEST(Background, NeverWakesWhileNothingWaits) {
  const Block survivor = make_block(600);
  set_background_purge(true);
  set_purge_delay(std::chrono::milliseconds(5));
  make_block(3 * kMiB).check_and_free();
  ASSERT_TRUE(eventually([] { return committed_bytes() < kMiB; }));
  EXPECT_TRUE(falls_silent());
  survivor.check_and_free();
  EXPECT_TRUE(purges_unasked()) << "It has to wake for new work.";
}

FRESH_TEST(Background, KeepsTheSoftLimitWhateverTheDelayAndThenRests) {
  set_purge_delay(std::chrono::milliseconds(-1));
  set_background_purge(true);
  set_soft_limit(kMiB);
  const Block live = make_aligned_block(2 * kMiB);
  const Sleeper sleeper([] {
    for (size_t size = 64 * kKiB; size <= 128 * kKiB; size += 8 * kKiB)
      make_block(size).check_and_free();
  });
  EXPECT_TRUE(eventually([] { return committed_bytes() == 2 * kMiB; }));
  EXPECT_TRUE(falls_silent());
  live.check_and_free();
}

FRESH_TEST(Background, StopsAndRestarts) {
  for (int round = 0; round < 3; ++round) {
    // The thread may be at any stage of starting or ending.
    for (int turn = 0; turn < 200; ++turn) {
      fbf_set_background_purge(turn % 3 != 0);
      if (turn % 8 == 0) usleep(turn);
    }
    EXPECT_TRUE(purges_unasked());
    EXPECT_TRUE(eventually(has_one_thread));
    set_background_purge(false);
    EXPECT_TRUE(eventually(has_no_thread));
  }
}

TEST(Background, StartsFromTheEnvironment) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  setenv("FBF_BACKGROUND_PURGE", "1", 1);
  EXPECT_EXIT(std::exit(purges_unasked() && has_one_thread() ? 0 : 1),
              testing::ExitedWithCode(0), "^$");
  unsetenv("FBF_BACKGROUND_PURGE");
}

// As a daemon does, it forks twice.
// NOLINTNEXTLINE(misc-no-recursion): once for each generation.
bool descendants_purge_unasked(int generations) {
  if (!purges_unasked() || !eventually(has_one_thread)) return false;
  if (generations == 0) return true;
  const pid_t child = fork();
  if (child == 0) std::exit(descendants_purge_unasked(generations - 1) ? 0 : 1);
  int status = -1;
  return waitpid(child, &status, 0) == child && status == 0;
}

TEST(Background, IsInheritedOnRequest) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  setenv("FBF_BACKGROUND_PURGE", "inherit", 1);
  EXPECT_EXIT(std::exit(descendants_purge_unasked(2) ? 0 : 1),
              testing::ExitedWithCode(0), "^$");
  unsetenv("FBF_BACKGROUND_PURGE");
}

FRESH_TEST(Background, DoesNotHoldUpExit) {
  alarm(kPatienceSeconds);
  set_purge_delay(std::chrono::hours(1));
  set_background_purge(true);
  make_block(kMiB).check_and_free();
  ASSERT_TRUE(eventually(has_one_thread));
  std::exit(0);
}

// The thread that forks is the child's main one, and has no frame of
// GoogleTest's that would catch the unwinding.
TEST(Background, EndsWithTheLastThreadAfterPthreadExitInMain) {
  for (const bool leaves_a_worker : {false, true}) {
    pid_t child = 0;
    on_new_thread([&] {
      child = fork();
      if (child != 0) return;
      set_background_purge(true);
      if (leaves_a_worker) {
        std::thread([] {
          usleep(50'000);
          if (!purges_unasked()) _exit(1);
        }).detach();
      }
      pthread_exit(nullptr);
    });
    int status = -1;
    // No signal but this one would reach the purge's thread.
    if (!eventually([&] { return waitpid(child, &status, WNOHANG) != 0; })) {
      kill(child, SIGKILL);
    }
    EXPECT_EQ(status, 0) << leaves_a_worker;
  }
}

FRESH_TEST(Background, AForkedChildHasNoThreadUntilItAsks) {
  set_background_purge(true);
  ASSERT_TRUE(purges_unasked());
  ASSERT_TRUE(falls_silent());
  for (const bool asks : {false, true}) {
    in_child_process([&] {
      alarm(kPatienceSeconds);
      set_purge_delay(std::chrono::milliseconds(-1));
      make_block(kMiB).check_and_free();
      EXPECT_TRUE(has_no_thread());
      if (asks) set_background_purge(true);
      EXPECT_TRUE(asks ? purges_unasked() : trim() >= kMiB);
      std::exit(testing::Test::HasFailure() ? 1 : 0);
    });
  }
  EXPECT_TRUE(purges_unasked());
}

}  // namespace
}  // namespace fbf::stress

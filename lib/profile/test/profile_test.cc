#include "fbf/profile.h"

#include <alloca.h>
#include <fcntl.h>
#include <unwind.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <thread>
#include <vector>

#include "fbf/arena.h"
#include "fbf/compact.h"
#include "gtest/gtest.h"
#include "lib/os/sanitizer.h"
#include "lib/profile/countdown.h"
#include "lib/profile/sample_table.h"
#include "lib/profile/test/parsed_profile.h"
#include "lib/watch/test/apis.h"

namespace fbf::test {
namespace {

namespace profile = internal::profile;

constexpr size_t kKiB = 1024;
constexpr size_t kMiB = kKiB * kKiB;

// The test's own blocks may come from fbf too, and must not be sampled.
template <class Work>
void with_sampling(size_t interval, Work work) {
  set_sample_interval(interval);
  work();
  set_sample_interval(0);
}

bool uses_fbf(const Api& api) {
  void* const block = api.alloc(8);
  const bool owned = owns(block);
  api.free(block, 8);
  return owned;
}

double estimate() { return ParsedProfile::take().estimated_bytes(); }

TEST(Countdown, IsUnbiasedForEverySizeInAPatternOfOneInterval) {
  constexpr size_t kSizes[] = {8, 100, 900, 3088};
  constexpr int kRounds = 400000;
  double blocks[std::size(kSizes)] = {};
  profile::Countdown countdown = {};
  countdown.start(4096, 1);
  for (int round = 0; round < kRounds; ++round) {
    for (size_t index = 0; index < std::size(kSizes); ++index) {
      if (countdown.can_skip(kSizes[index])) {
        countdown.skip(kSizes[index]);
      } else {
        blocks[index] += countdown.count(kSizes[index]);
      }
    }
  }
  for (const double found : blocks) EXPECT_NEAR(found, kRounds, kRounds * 0.12);
}

TEST(Countdown, IsUnbiasedForThreadsThatAllocateOnce) {
  constexpr int kThreads = 100000;
  double blocks = 0;
  for (uint64_t seed = 0; seed < kThreads; ++seed) {
    profile::Countdown countdown = {};
    countdown.start(4096, seed);
    blocks += countdown.count(400);
  }
  EXPECT_NEAR(blocks, kThreads, kThreads * 0.05);
}

TEST(SampleTable, RefusesWhenFullAndReusesItsCells) {
  static profile::SampleTable table;
  static char blocks[1000];
  size_t kept = 0;
  for (const char& block : blocks) kept += table.insert(&block, {}, 2) ? 1 : 0;
  EXPECT_EQ(kept, table.capacity());
  EXPECT_LT(kept, std::size(blocks));
  table.hold(blocks).erase();
  EXPECT_FALSE(table.hold(blocks));
  EXPECT_TRUE(table.insert(blocks, {}, 2));
}

TEST(Profile, EstimatesEachApiAndForgetsWhatAnotherThreadFrees) {
  for (const Api& api : kApis) {
    if (!uses_fbf(api)) continue;
    for (const size_t size : {size_t{24}, size_t{3000}, 200 * kKiB}) {
      SCOPED_TRACE(testing::Message() << api.name << " " << size);
      std::vector<void*> blocks(size < kKiB ? 2000 : 40);
      const size_t bytes = blocks.size() * size;
      with_sampling(bytes / 32, [&] {
        for (void*& block : blocks) block = api.alloc(size);
      });
      EXPECT_NEAR(estimate(), bytes, bytes * 0.1);
      std::thread([&] {
        for (void* const block : blocks) api.free(block, size);
      }).join();
      EXPECT_EQ(estimate(), 0);
    }
  }
}

TEST(Profile, CoversAnArenaAndForgetsWhatItsResetFrees) {
  Arena arena;
  for (const size_t size : {size_t{24}, size_t{3000}, 200 * kKiB}) {
    const size_t count = size < kKiB ? 2000 : 40;
    with_sampling(count * size / 32, [&] {
      const Arena::Scope scope(size == 3000 ? &arena : nullptr);
      for (size_t index = 0; index < count; ++index)
        static_cast<void>(arena.alloc(size));
    });
    EXPECT_NEAR(estimate(), count * size, count * size * 0.1);
    arena.reset();
    EXPECT_EQ(estimate(), 0);
  }
}

TEST(Profile, WeighsSamplesFromEarlierIntervals) {
  std::vector<void*> blocks(20000);
  for (size_t half = 0; half < 2; ++half) {
    with_sampling(half == 0 ? 16 * kKiB : kKiB, [&] {
      for (size_t index = half; index < blocks.size(); index += 2) {
        blocks[index] = alloc(100);
      }
    });
  }
  EXPECT_EQ(ParsedProfile::take().interval, kKiB);
  EXPECT_NEAR(estimate(), 2e6, 1e5);
  free_batch(blocks.data(), blocks.size());
}

TEST(Profile, FollowsABlockThroughEveryKindOfResize) {
  void* block = nullptr;
  for (const size_t size :
       {size_t{100}, size_t{90}, 5 * kKiB, kMiB, kMiB + 9, 20 * kMiB,
        300 * kMiB, 400 * kMiB, 280 * kMiB, size_t{64}}) {
    with_sampling(1, [&] {
      block = realloc(block, size);
      EXPECT_EQ(realloc(block, SIZE_MAX / 2), nullptr);
    });
    const ParsedProfile taken = ParsedProfile::take();
    ASSERT_EQ(taken.rows.size(), 1U) << size;
    EXPECT_EQ(taken.rows[0].bytes, size);
  }
  free(block);
  EXPECT_EQ(estimate(), 0);
}

TEST(Profile, KeepsTheStackOfARelocatedBlock) {
  std::vector<void*> others(200);
  for (void*& block : others) block = alloc(1000);
  void* block = nullptr;
  with_sampling(1, [&] { block = alloc(1000); });
  const ParsedProfile before = ParsedProfile::take();
  free_batch(others.data() + 1, others.size() - 1);

  void* moved = nullptr;
  with_sampling(1, [&] { moved = relocate(block); });
  EXPECT_NE(moved, block);
  const ParsedProfile after = ParsedProfile::take();
  ASSERT_EQ(after.rows.size(), 1U);
  EXPECT_EQ(after.rows[0].bytes, 1000U);
  EXPECT_EQ(after.rows[0].frames, before.rows.at(0).frames);
  free(moved);
  free(others[0]);
  EXPECT_EQ(estimate(), 0);
}

TEST(Profile, LeavesBlocksWhereTheyWouldBe) {
  std::vector<void*> plain(300);
  std::vector<void*> sampled(plain.size());
  const auto fill_and_free = [](std::vector<void*>& blocks) {
    trim();
    for (void*& block : blocks) block = alloc(111, std::align_val_t{1});
    free_batch(blocks.data(), blocks.size());
  };
  void* const anchor = alloc(111, std::align_val_t{1});
  fill_and_free(plain);
  with_sampling(500, [&] { fill_and_free(sampled); });
  EXPECT_EQ(sampled, plain);
  free(anchor);
}

TEST(Profile, ReachesAThreadThatIsAlreadyRunning) {
  std::vector<void*> blocks(400);
  std::atomic<int> step{0};
  std::thread worker([&] {
    free(alloc(50 * kKiB));
    step = 1;
    while (step != 2) std::this_thread::yield();
    for (void*& block : blocks) block = alloc(50 * kKiB);
  });
  while (step != 1) std::this_thread::yield();
  with_sampling(100 * kKiB, [&] {
    step = 2;
    worker.join();
  });
  EXPECT_NEAR(estimate(), 400 * 50 * kKiB, kMiB);
  free_batch(blocks.data(), blocks.size());
}

TEST(Profile, IsWholeWhileOtherThreadsAllocate) {
  std::atomic<bool> stop{false};
  const auto churn = [&](size_t size) {
    set_sample_interval(1);
    while (!stop) free(realloc(alloc(size), size + 1));
  };
  std::thread one(churn, 1001);
  std::thread other(churn, 300 * kKiB + 1);
  for (int round = 0; round < 20; ++round) {
    for (const auto& row : ParsedProfile::take().rows) {
      EXPECT_GE(row.bytes, row.count);
      EXPECT_FALSE(row.frames.empty());
    }
  }
  stop = true;
  one.join();
  other.join();
  set_sample_interval(0);
  EXPECT_EQ(estimate(), 0);
}

TEST(Profile, FailsWithErrno) {
  const int full = open("/dev/full", O_WRONLY);
  for (const auto write : {fbf_write_heap_profile, fbf_write_heap_map}) {
    EXPECT_TRUE(!write(-1) && errno == EBADF);
    EXPECT_TRUE(!write(full) && errno == ENOSPC);
  }
  close(full);
}

TEST(ProfileDeathTest, StillCatchesADoubleFree) {
  void* block = nullptr;
  with_sampling(1, [&] { block = alloc(48); });
  EXPECT_DEATH((free(block), free(block)), "double free");
  free(block);
}

// Stacks. The compiler's own unwinder tells what they should be. These count
// frames, and under a sanitizer the compiler inlines less of the test.
#if !defined(FBF_BUILT_WITH_ASAN) && !defined(FBF_BUILT_WITH_TSAN)

struct Probe {
  const Api* api;
  void* block;
  std::vector<uintptr_t> callers;
} probe;

FBF_NOINLINE void allocate_here() {
  set_sample_interval(1);
  probe.block = probe.api->alloc(48);
  set_sample_interval(0);
  _Unwind_Backtrace(
      [](_Unwind_Context* context, void*) {
        const uintptr_t address = _Unwind_GetIP(context);
        if (address != 0) probe.callers.push_back(address);
        return _URC_NO_REASON;
      },
      nullptr);
  probe.callers.erase(probe.callers.begin());
}

// Returns the sample's frames.
template <class Path>
std::vector<uintptr_t> stack_through(Path path, const Api& api = kApis[0]) {
  probe = {&api, nullptr, {}};
  path();
  const ParsedProfile taken = ParsedProfile::take();
  api.free(probe.block, 48);
  EXPECT_EQ(taken.rows.size(), 1U);
  return taken.rows.at(0).frames;
}

// Expects the first `count` callers after two frames: the lambda in kApis, and
// allocate_here().
void expect_callers(const std::vector<uintptr_t>& frames, size_t count) {
  ASSERT_LE(count, probe.callers.size());
  const auto found =
      std::search(frames.begin(), frames.end(), probe.callers.data(),
                  probe.callers.data() + count);
  ASSERT_NE(found, frames.end());
  EXPECT_EQ(found - frames.begin(), 2);
}

FBF_NOINLINE void awkward_frames(size_t depth) {
  alignas(256) volatile char realigned[256];
  auto* const sized = static_cast<volatile char*>(alloca(depth * 16 + 1));
  realigned[depth] = *sized = 1;
  depth == 0 ? allocate_here() : awkward_frames(depth - 1);
  *sized = realigned[depth];
}

TEST(Stack, StartsAtTheCallerOfEachApi) {
  for (const Api& api : kApis) {
    SCOPED_TRACE(api.name);
    if (!uses_fbf(api)) continue;
    const auto frames = stack_through(allocate_here, api);
    expect_callers(frames, probe.callers.size());
  }
}

TEST(Stack, PassesFramesOfVaryingSizeAndTheCLibrarys) {
  const auto frames = stack_through([] {
    int pair[2] = {};
    std::qsort(pair, 2, sizeof(int), [](const void*, const void*) {
      if (probe.block == nullptr) awkward_frames(5);
      return 0;
    });
  });
  expect_callers(frames, probe.callers.size());
}

TEST(Stack, KeepsTheInnermostFrames) {
  const auto frames = stack_through([] { awkward_frames(200); });
  EXPECT_EQ(frames.size(), internal::unwind::Stack::kMaxDepth);
  expect_callers(frames, internal::unwind::Stack::kMaxDepth - 2);
}

// AArch64's signal return has no unwind table.
#if defined(__x86_64__)
// qemu-user enters a handler with a misaligned stack.
__attribute__((force_align_arg_pointer)) void allocate_on_signal(int) {
  allocate_here();
}

TEST(Stack, PassesASignalHandler) {
  const auto frames = stack_through([] {
    std::signal(SIGUSR1, allocate_on_signal);
    std::raise(SIGUSR1);
  });
  EXPECT_GE(frames.size(), probe.callers.size());
  EXPECT_EQ(frames.back(), probe.callers.back());
}
#endif
#endif  // No sanitizer.

}  // namespace
}  // namespace fbf::test

// Arenas among threads that sleep, exit and fork, and in great numbers.

#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <deque>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "fbf/arena.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/os/options.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fake_clock.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

Blocks make_in(Arena& arena, size_t size, size_t count) {
  const Arena::Scope scope(&arena);
  return make_blocks(size, count);
}

// Leaves slots in the bins, and returns the blocks that stay live.
Blocks use(Arena& arena) {
  const Arena::Scope scope(&arena);
  Blocks kept;
  for (const size_t size : {size_t{32}, size_t{700}, 9 * kKiB, 200 * kKiB}) {
    Blocks blocks = make_blocks(size, 20);
    kept.push_back(blocks.back());
    blocks.pop_back();
    check_and_free(blocks);
  }
  return kept;
}

FRESH_TEST(Arenas, FormerUsersSleepThroughAResetAndAnEnd) {
  std::optional<Arena> arena(std::in_place);
  {
    std::deque<Sleeper> sleepers;
    const auto go_on_elsewhere = [] {
      Blocks blocks = make_blocks(32, 100);
      EXPECT_EQ(Arena::of(blocks[0].start()), nullptr);
      check_and_free(blocks);
    };
    for (int count = 0; count < 8; ++count)
      sleepers.emplace_back([&] { use(*arena); }, go_on_elsewhere);
    on_new_thread([&] { use(*arena); });
    arena->reset();
    EXPECT_EQ(arena->committed_bytes(), 0U);
    audit({});
    Blocks kept;
    sleepers.emplace_back([&] { kept = use(*arena); }, go_on_elsewhere);
    arena.emplace();
    EXPECT_EQ(arena->stats().live_blocks, 0U);
    audit(kept);
    check_and_free(kept);
  }
  audit_empty();
}

FRESH_TEST(Arenas, AThreadSleepsInItsScopeThroughAReset) {
  Arena arena;
  {
    std::optional<Arena::Scope> scope;
    const Sleeper sleeper(
        [&] {
          scope.emplace(&arena);
          use(arena);
        },
        [&] {
          Blocks blocks = make_blocks(32, 100);
          EXPECT_EQ(arena.stats().live_blocks, 100U);
          audit(blocks);
          check_and_free(blocks);
          scope.reset();
        });
    arena.reset();
    EXPECT_EQ(arena.committed_bytes(), 0U);
  }
  audit_empty();
}

FRESH_TEST(Arenas, TheLimitIsNotLostToTheBinsOfSleepers) {
  constexpr size_t kLimit = 6 * kMiB;
  Arena arena;
  arena.set_memory_limit(kLimit);
  std::deque<Sleeper> sleepers;
  auto* const handle = reinterpret_cast<fbf_arena*>(&arena);
  for (int count = 0; count < 8; ++count) {
    // Each exits with the arena still in force.
    sleepers.emplace_back([&] {
      fbf_arena_enter(handle);
      Blocks blocks = make_blocks(2000, 200);
      check_and_free(blocks);
    });
  }
  EXPECT_NE(arena.alloc(kLimit - 64 * kKiB), nullptr);
  sleepers.clear();
  arena.reset();
}

FRESH_TEST(Arenas, ThreadsThatRaceToALimitDoNotPassIt) {
  constexpr size_t kLimit = 4 * kMiB;
  Arena arena;
  arena.set_memory_limit(kLimit);
  std::vector<std::thread> threads;
  for (const size_t size : {48, 48, 1000, 20'000, 150'000}) {
    threads.emplace_back([&arena, size] {
      for (int round = 0; round < 5; ++round) {
        Blocks blocks;
        while (void* const start = arena.alloc(size))
          blocks.emplace_back(start, size);
        check_and_free(blocks);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  EXPECT_LE(arena.stats().peak_committed_bytes, kLimit);
  EXPECT_GT(arena.stats().peak_committed_bytes, kLimit - kLimit / 8);
  audit_empty();
}

FRESH_TEST(Arenas, FreePagesGoBackInTimeWithNoCallToTheArena) {
  Arena arena;
  Blocks blocks = make_in(arena, 1000, 20'000);
  const Block survivor = blocks.back();
  blocks.pop_back();
  check_and_free(blocks);
  for (int turn = 0; turn < 200; ++turn) {
    skip_time(std::chrono::milliseconds(100));
    for (int call = 0; call < 300; ++call) fbf_free(nullptr);
  }
  EXPECT_LT(arena.committed_bytes(), 256 * kKiB);
  audit({survivor});
}

// There a sweep cannot take slots from a heap that a thread may be using.
FRESH_TEST(Arenas, IdleHeapsGiveUpTheirBinsInASandbox) {
  internal::set_option(internal::Option::kSandboxed, 1);
  Arena arena;
  const Sleeper sleeper([&] {
    Blocks kept = use(arena);
    check_and_free(kept);
  });
  audit_empty();
}

FRESH_TEST(Arenas, ThePagesThatOneFreesServeAnother) {
  set_purge_delay(std::chrono::milliseconds(-1));
  Arena first;
  Arena second;
  make_in(first, 1024, 16'000);
  first.reset();
  const size_t before = stats().peak_committed_bytes;
  make_in(second, 256, 60'000);
  EXPECT_LT(stats().peak_committed_bytes, before + before / 4);
}

FRESH_TEST(Arenas, AChildUsesAndDestroysAnArenaThatAnotherThreadWasIn) {
  std::optional<Arena> arena(std::in_place);
  std::optional<Arena::Scope> scope;
  Blocks kept;
  const Sleeper sleeper(
      [&] {
        scope.emplace(&*arena);
        kept = use(*arena);
      },
      [&] { scope.reset(); });
  in_child_process([&] {
    audit(kept);
    use(*arena);
    arena->reset();
    EXPECT_EQ(arena->committed_bytes(), 0U);
    arena.emplace();
    kept = use(*arena);
    check_and_free(kept);
    audit_empty();
  });
  audit(kept);
}

FRESH_TEST(Arenas, ManyWithTenBlocksEachCostLittle) {
  constexpr size_t kCount = 3000;
  const size_t before = resident_bytes();
  const size_t mappings = mapping_count();
  std::deque<Arena> arenas(kCount);
  for (Arena& arena : arenas) make_in(arena, 64, 10);
  EXPECT_LT(resident_bytes_above(before), kCount * 6 * getpagesize());
  EXPECT_LT(mapping_count(), mappings + 50);
  for (Arena& arena : arenas) arena.reset();
  arenas.clear();
  audit_empty();
}

FRESH_TEST(Arenas, OneAfterAnotherOnAPoolOfThreadsStayFlat) {
  const auto run = [](size_t count) {
    std::atomic<Block*> left_behind{nullptr};
    std::vector<std::thread> pool(4);
    for (std::thread& thread : pool) {
      thread = std::thread([&] {
        for (size_t index = 0; index < count; ++index) {
          Arena arena;
          const Blocks blocks = make_in(arena, 16 + index % 40 * 16, 3);
          if (index % 2 == 0) {
            arena.reset();
            continue;
          }
          blocks[1].check_and_free();
          blocks[2].check_and_free();
          const std::unique_ptr<Block> older(
              left_behind.exchange(new Block(blocks[0])));
          if (older != nullptr) older->check_and_free();
        }
      });
    }
    for (std::thread& thread : pool) thread.join();
    std::unique_ptr<Block>(left_behind.load())->check_and_free();
  };
  run(2000);
  const size_t before = resident_bytes();
  const size_t reserved = stats().reserved_bytes;
  run(25'000);
  EXPECT_LT(resident_bytes_above(before), 24 * kMiB);
  EXPECT_LT(stats().reserved_bytes, reserved + 256 * kMiB);
  audit_empty();
}

FRESH_TEST(Arenas, FailCleanlyWhenThereIsNoMemoryForOne) {
  Arena first;
  const Blocks kept = make_in(first, 64, 10);
  std::vector<fbf_arena*> arenas;
  arenas.reserve(100'000);
  limit_growth(RLIMIT_DATA, 2 * kMiB);
  while (fbf_arena* const arena = fbf_arena_create("")) arenas.push_back(arena);
  EXPECT_EQ(errno, ENOMEM);
  EXPECT_THROW(Arena(), std::bad_alloc);
  // There is none for its heap either.
  fbf_arena_enter(arenas.back());
  EXPECT_EQ(fbf_malloc(8), nullptr);
  limit_growth(RLIMIT_DATA, 64 * kMiB);
  void* const block = fbf_malloc(8);
  EXPECT_EQ(fbf_arena_of(block), arenas.back());
  fbf_free(block);
  fbf_arena_enter(nullptr);
  for (fbf_arena* const arena : arenas) fbf_arena_destroy(arena);
  audit(kept);
}

}  // namespace
}  // namespace fbf::stress

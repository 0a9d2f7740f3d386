#include "fbf/arena.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstring>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <memory_resource>
#include <optional>
#include <string>
#include <thread>
#include <unordered_map>
#include <utility>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/inspect/process_check.h"

namespace fbf {
namespace {

constexpr size_t kKiB = size_t{1} << 10;
constexpr size_t kMiB = size_t{1} << 20;

// Slots, staggered slots, runs, and a mapping.
constexpr size_t kSizes[] = {1,          48,      1000,     5000,
                             100 * kKiB, 200'000, 3 * kMiB, 257 * kMiB};

class ArenaTest : public testing::Test {
 protected:
  void TearDown() override {
    EXPECT_STREQ(internal::broken_process_invariant(), nullptr);
    trim();
    EXPECT_EQ(stats().live_blocks, 0U);
    EXPECT_EQ(committed_bytes(), 0U);
  }
};

std::vector<void*> fill(Arena& arena, size_t size, size_t most = SIZE_MAX) {
  std::vector<void*> blocks;
  for (void* block = nullptr;
       blocks.size() < most && (block = arena.alloc(size)) != nullptr;)
    blocks.push_back(block);
  return blocks;
}

void free_all(const std::vector<void*>& blocks) {
  for (void* const block : blocks) free(block);
}

TEST_F(ArenaTest, CountsEachBlockWhoeverFreesIt) {
  Arena arena;
  Arena other;
  for (const size_t size : kSizes) {
    SCOPED_TRACE(size);
    void* const block = arena.alloc(size);
    EXPECT_EQ(Arena::of(block), &arena);
    EXPECT_EQ(arena.stats().live_blocks, 1U);
    EXPECT_EQ(arena.stats().live_bytes, usable_size(block));
    EXPECT_GE(arena.committed_bytes(), size);
    EXPECT_EQ(stats().live_bytes, usable_size(block));
    EXPECT_EQ(other.committed_bytes(), 0U);
    std::thread([&] {
      const Arena::Scope scope(&other);
      free(block);
    }).join();
    EXPECT_EQ(arena.stats().live_bytes, 0U);
    trim();
    EXPECT_EQ(arena.committed_bytes(), 0U);
    EXPECT_GE(arena.stats().peak_committed_bytes, size);
  }
}

TEST_F(ArenaTest, ScopesNestAndGovernEveryCallThatNamesNoArena) {
  Arena outer;
  Arena inner;
  const auto expect_in_force = [&](Arena* arena) {
    for (const size_t size : kSizes) {
      void* batch = nullptr;
      EXPECT_EQ(alloc_batch(size, &batch, 1), 1U);
      for (void* const block :
           {batch, alloc(size), alloc(size, std::align_val_t{256}),
            alloc_near(size, batch), fbf_calloc(1, size),
            realloc(nullptr, size), memory_resource()->allocate(size)}) {
        EXPECT_EQ(Arena::of(block), arena) << size;
        free(block);
      }
    }
    void* const named = inner.alloc(8);
    EXPECT_EQ(Arena::of(named), &inner);
    free(named);
  };
  expect_in_force(nullptr);
  {
    const Arena::Scope first(&outer);
    for (Arena* const arena : {&inner, &outer, static_cast<Arena*>(nullptr)}) {
      expect_in_force(&outer);
      const Arena::Scope second(arena);
      expect_in_force(arena);
      const Arena::Scope third(&outer);
      expect_in_force(&outer);
    }
    std::thread(expect_in_force, nullptr).join();
  }
  expect_in_force(nullptr);
}

TEST_F(ArenaTest, AlignsAndRefusesAsTheDefaultHeapDoes) {
  Arena arena;
  for (size_t alignment = 1; alignment <= 64 * kMiB; alignment *= 4) {
    void* const block = arena.alloc(100, std::align_val_t{alignment});
    EXPECT_EQ(reinterpret_cast<uintptr_t>(block) % alignment, 0U);
    EXPECT_EQ(Arena::of(block), &arena);
  }
  EXPECT_EQ(arena.alloc(8, std::align_val_t{24}), nullptr);
  EXPECT_EQ(errno, EINVAL);
  EXPECT_EQ(arena.alloc(SIZE_MAX), nullptr);
  EXPECT_EQ(errno, ENOMEM);
  EXPECT_EQ(Arena::of(nullptr), nullptr);
  EXPECT_EQ(Arena::of(&arena), nullptr);
  arena.reset();
}

TEST_F(ArenaTest, HandsOutSlotsInOrderAndNextToAHint) {
  Arena arena;
  const std::vector<void*> blocks = fill(arena, 48, 500);
  EXPECT_TRUE(std::is_sorted(blocks.begin(), blocks.end()));
  {
    const Arena::Scope scope(&arena);
    free(blocks[300]);
    free(blocks[7]);
  }
  EXPECT_EQ(arena.alloc_near(48, blocks[301]), blocks[300]);

  // A hint does not lead into another arena.
  void* const outside = alloc_near(48, blocks[8]);
  EXPECT_EQ(Arena::of(outside), nullptr);
  EXPECT_EQ(Arena::of(arena.alloc_near(48, outside)), &arena);
  free(outside);
  arena.reset();
}

TEST_F(ArenaTest, ReallocKeepsABlockInItsArenaWhateverIsInForce) {
  Arena arena;
  Arena other;
  for (Arena* const home : {&arena, static_cast<Arena*>(nullptr)}) {
    auto* block =
        static_cast<char*>(home != nullptr ? home->alloc(1) : alloc(1));
    *block = 7;
    const Arena::Scope scope(&other);
    for (const size_t size : {size_t{900}, 20 * kMiB, 300 * kMiB, 400 * kMiB,
                              30 * kMiB, kMiB, size_t{16}}) {
      block = static_cast<char*>(realloc(block, size));
      ASSERT_EQ(Arena::of(block), home) << size;
      EXPECT_EQ(*block, 7);
      EXPECT_EQ(arena.stats().live_bytes,
                home != nullptr ? usable_size(block) : 0);
      EXPECT_EQ(other.committed_bytes(), 0U);
    }
    free(block);
  }
}

TEST_F(ArenaTest, RelocationPacksBlocksWithinTheirArena) {
  Arena arena;
  std::vector<void*> survivors;
  const std::vector<void*> blocks = fill(arena, 256, 8000);
  for (size_t index = 0; index < blocks.size(); ++index)
    index % 16 == 0 ? survivors.push_back(blocks[index]) : free(blocks[index]);
  trim();
  const size_t before = arena.committed_bytes();
  for (void*& block : survivors) {
    block = relocate(block);
    EXPECT_EQ(Arena::of(block), &arena);
  }
  trim();
  EXPECT_LT(arena.committed_bytes(), before / 3);
  free_all(survivors);
}

TEST_F(ArenaTest, ALimitIsReachedAndNeverPassed) {
  constexpr size_t kLimit = 8 * kMiB;
  Arena arena;
  Arena other;
  arena.set_memory_limit(kLimit);
  // Each size finds the pages that the last one has freed.
  for (const size_t size : {size_t{200}, size_t{5000}, 100 * kKiB, 700 * kKiB,
                            size_t{1000}, kMiB}) {
    SCOPED_TRACE(size);
    const std::vector<void*> blocks = fill(arena, size);
    EXPECT_EQ(errno, ENOMEM);
    EXPECT_GT(arena.stats().live_bytes + 2 * size, kLimit - kLimit / 16);
    EXPECT_LE(arena.stats().peak_committed_bytes, kLimit);
    for (void* const block : {other.alloc(size), alloc(size)}) {
      EXPECT_NE(block, nullptr);
      free(block);
    }
    std::thread(free_all, blocks).join();
  }
  EXPECT_EQ(arena.alloc(257 * kMiB), nullptr);
  arena.set_memory_limit(0);
  EXPECT_NE(arena.alloc(257 * kMiB), nullptr);
  arena.reset();
}

TEST_F(ArenaTest, AFailedReallocLosesNothing) {
  for (const size_t size : kSizes) {
    Arena arena;
    auto* const block = static_cast<char*>(arena.alloc(size));
    block[size - 1] = 7;
    const size_t before = arena.committed_bytes();
    arena.set_memory_limit(before + kMiB);
    EXPECT_EQ(realloc(block, size + 5 * kMiB), nullptr) << size;
    EXPECT_EQ(block[size - 1], 7);
    EXPECT_LE(arena.committed_bytes(), before);
    EXPECT_EQ(arena.stats().live_bytes, usable_size(block));
    free(block);
  }
}

TEST_F(ArenaTest, ALowerLimitGivesBackFreePagesAtOnce) {
  Arena arena;
  free_all(fill(arena, 1000, 5000));
  void* const kept = arena.alloc(kMiB);
  arena.set_memory_limit(kMiB / 2);
  EXPECT_LT(arena.committed_bytes(), kMiB + 128 * kKiB);
  EXPECT_EQ(arena.alloc(1), nullptr);
  free(kept);
  free(arena.alloc(1));
}

TEST_F(ArenaTest, TheLimitOfTheProcessCoversEveryArena) {
  Arena first;
  Arena second;
  set_memory_limit(4 * kMiB);
  const size_t count = fill(first, 1000).size();
  EXPECT_GT(count, 3500U);
  EXPECT_EQ(second.alloc(100 * kKiB), nullptr);
  first.reset();
  EXPECT_GT(fill(second, 1000).size(), count - count / 16);
  EXPECT_LE(first.committed_bytes() + second.committed_bytes(), 4 * kMiB);
  second.reset();
  set_memory_limit(0);
}

TEST_F(ArenaTest, OneNearItsOwnLimitStillGetsTheFreePagesOfTheProcess) {
  Arena other;
  const std::vector<void*> blocks = fill(other, 1024, 30'000);
  set_memory_limit(32 * kMiB);
  free_all(blocks);
  Arena arena;
  arena.set_memory_limit(32 * kMiB);
  EXPECT_NE(arena.alloc(20 * kMiB), nullptr);
  arena.reset();
  set_memory_limit(0);
}

TEST_F(ArenaTest, ALimitDoesNotPayForWhatOthersHaveLeftBeyondABlock) {
  void* const dirty = alloc(12 * kMiB);
  free(std::memset(dirty, 1, 12 * kMiB));
  Arena arena;
  arena.set_memory_limit(8 * kMiB);
  EXPECT_GT(fill(arena, 132 * kKiB).size() * (132 * kKiB + getpagesize()),
            7 * kMiB);
  arena.reset();
}

TEST_F(ArenaTest, ResetFreesItsOwnBlocksAndNoOthers) {
  Arena arena;
  Arena other;
  for (int round = 0; round < 3; ++round) {
    const Arena::Scope scope(round == 1 ? &arena : nullptr);
    for (const size_t size : kSizes) {
      const size_t count = size < kMiB ? 70 : 2;
      free(fill(arena, size, count).front());
      fill(other, size, 1);
    }
    arena.reset();
    EXPECT_EQ(arena.stats().live_blocks, 0U);
    EXPECT_EQ(arena.committed_bytes(), 0U);
    EXPECT_EQ(stats().live_blocks, (round + 1) * std::size(kSizes));
  }
  other.reset();
}

TEST_F(ArenaTest, CallocIsZeroOnPagesThatAResetHasLeft) {
  Arena arena;
  for (const size_t size : {size_t{48}, size_t{5000}, 200 * kKiB}) {
    for (void* const block : fill(arena, size, 20)) std::memset(block, 1, size);
    arena.reset();
    const Arena::Scope scope(&arena);
    for (int count = 0; count < 20; ++count) {
      const auto* const block = static_cast<char*>(fbf_calloc(1, size));
      EXPECT_EQ(std::count(block, block + size, 0), size);
    }
  }
  arena.reset();
}

TEST_F(ArenaTest, BlocksOutliveTheirArena) {
  std::vector<char*> blocks;
  {
    Arena arena;
    for (const size_t size : kSizes) {
      blocks.push_back(static_cast<char*>(arena.alloc(size)));
      *blocks.back() = 7;
    }
    arena.set_memory_limit(1);
  }
  Arena next;
  next.reset();
  EXPECT_EQ(stats().live_blocks, blocks.size());
  for (char* block : blocks) {
    EXPECT_EQ(Arena::of(block), nullptr);
    block = static_cast<char*>(realloc(block, usable_size(block) + kMiB));
    EXPECT_EQ(Arena::of(block), nullptr);
    EXPECT_EQ(*block, 7);
    free(block);
  }
  EXPECT_EQ(next.stats().peak_committed_bytes, 0U);
}

TEST_F(ArenaTest, TheDefaultHeapFillsWhatADestroyedArenaHasLeft) {
  std::vector<void*> blocks;
  {
    Arena arena;
    blocks = fill(arena, 336, 100);
  }
  void* const hole = std::exchange(blocks[50], nullptr);
  free(hole);
  EXPECT_EQ(blocks[50] = alloc_near(336, blocks[51]), hole);
  free_all(blocks);
}

template <class Container>
void check_container(Arena& arena, Container container) {
  for (int key = 0; key < 1000; ++key)
    container.insert(container.end(), {key, key});
  for (const auto& entry : container) ASSERT_EQ(Arena::of(&entry), &arena);
  Container copy = container;
  EXPECT_EQ(Arena::of(&*copy.begin()), &arena);
  arena.set_memory_limit(1);
  const auto grow = [&] {
    for (int key = -1;; --key) container.insert(container.end(), {key, key});
  };
  EXPECT_THROW(grow(), std::bad_alloc);
  arena.set_memory_limit(0);
  for (const auto& entry : container) ASSERT_EQ(entry.first, entry.second);
}

TEST_F(ArenaTest, ServesTheStandardContainers) {
  using Entry = std::pair<const int, int>;
  using Pair = std::pair<int, int>;
  Arena arena;
  check_container(arena, std::vector<Pair, arena_allocator<Pair>>(arena));
  check_container(arena, std::deque<Pair, arena_allocator<Pair>>(arena));
  check_container(arena, std::list<Pair, arena_allocator<Pair>>(arena));
  check_container(
      arena, std::map<int, int, std::less<>, arena_allocator<Entry>>(arena));
  check_container(arena,
                  std::unordered_map<int, int, std::hash<int>, std::equal_to<>,
                                     arena_allocator<Entry>>(arena));
  EXPECT_EQ(
      Arena::of(std::allocate_shared<int>(arena_allocator<int>(arena)).get()),
      &arena);
  std::pmr::vector<std::pmr::string> texts(3, arena.memory_resource());
  texts[1].assign(100, 'x');
  EXPECT_EQ(Arena::of(texts[1].data()), &arena);
}

TEST_F(ArenaTest, AnAllocatorGoesWithItsContainer) {
  using List = std::list<int, arena_allocator<int>>;
  Arena first;
  Arena second;
  EXPECT_TRUE(arena_allocator<int>(first) == arena_allocator<char>(first));
  EXPECT_TRUE(arena_allocator<int>(first) != arena_allocator<int>(second));
  EXPECT_FALSE(first.memory_resource()->is_equal(*second.memory_resource()));
  List one({3, 1, 2}, first);
  List two(second);
  one.swap(two);
  two.push_back(0);
  two.sort();
  compact(two);
  EXPECT_EQ(first.stats().live_blocks, 4U);
  EXPECT_EQ(second.stats().live_blocks, 0U);
}

std::string written_by(void (*write)(int)) {
  const int file = memfd_create("output", 0);
  write(file);
  std::string text(static_cast<size_t>(lseek(file, 0, SEEK_END)), ' ');
  EXPECT_EQ(pread(file, text.data(), text.size(), 0), text.size());
  close(file);
  return text;
}

TEST_F(ArenaTest, TheReportAndTheMapShowNamedArenas) {
  std::optional<Arena> hostile(std::in_place, "a\n\"<b>&\xff\xc3\xa9");
  // The last character would not fit whole.
  const Arena long_named(std::string(62, 'x') + "\xc3\xa9");
  const Arena unnamed;
  fill(*hostile, 48, 10);
  const auto report = [] { return written_by(print_stats); };
  const std::string map =
      written_by([](int file) { EXPECT_TRUE(fbf_write_heap_map(file)); });
  EXPECT_TRUE(testing::internal::RE::PartialMatch(
      report(), "\nfbf:    arena +10 +480 +[0-9]+ +[0-9]+ \"a"))
      << report();
  EXPECT_NE(report().find("\"a\\x0a\\x22<b>&?\xc3\xa9\"\n"), std::string::npos)
      << report();
  EXPECT_NE(report().find('"' + std::string(62, 'x') + "\"\n"),
            std::string::npos);
  EXPECT_EQ(report().find("\"\""), std::string::npos);
  EXPECT_NE(map.find(">a\\x0a&quot;&lt;b&gt;&amp;?\xc3\xa9<"), map.npos);
  EXPECT_NE(map.find("class='arena' data-live='480'"), map.npos);
  hostile->reset();
  hostile.reset();
  EXPECT_EQ(report().find("<b>"), std::string::npos);
}

using ArenaDeathTest = ArenaTest;

TEST_F(ArenaDeathTest, AFreeAfterAResetIsADoubleFree) {
  for (const size_t size : kSizes) {
    Arena arena;
    void* const block = arena.alloc(size);
    arena.reset();
    EXPECT_EXIT(free(block), testing::KilledBySignal(SIGABRT),
                "fbf: double free of")
        << size;
  }
}

TEST_F(ArenaDeathTest, DestroyingAnArenaThatAScopeNamesAborts) {
  const auto destroy = [](bool is_hidden, bool on_another_thread) {
    std::optional<Arena> arena(std::in_place, "query 7");
    const Arena::Scope scope(&*arena);
    const Arena::Scope inner(is_hidden ? nullptr : &*arena);
    on_another_thread ? std::thread([&] { arena.reset(); }).join()
                      : arena.reset();
  };
  for (const int way : {0, 1, 2, 3}) {
    EXPECT_EXIT(destroy(way % 2 != 0, way >= 2),
                testing::KilledBySignal(SIGABRT),
                "fbf: arena \"query 7\" is destroyed while a Scope names it");
  }
}

}  // namespace
}  // namespace fbf

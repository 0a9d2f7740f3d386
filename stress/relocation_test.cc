// alloc_replacement() and relocate(), against a model and against their aims.

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <deque>
#include <map>
#include <random>
#include <set>
#include <thread>
#include <utility>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/trees/tree_space.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

constexpr size_t kPage = 4 * kKiB;

uintptr_t page_of(const void* block) {
  return reinterpret_cast<uintptr_t>(block) / kPage;
}

Blocks make_mixed(size_t bytes, uint64_t seed) {
  std::mt19937_64 random(seed);
  Blocks blocks;
  for (size_t sum = 0; sum < bytes; sum += blocks.back().size()) {
    blocks.push_back(make_block((1 + random() % 4) * 48 << random() % 5));
  }
  return blocks;
}

// Leaves the survivors in random order.
void evict(Blocks& blocks, size_t percent) {
  std::shuffle(blocks.begin(), blocks.end(), std::mt19937_64(percent));
  for (size_t count = blocks.size() * percent / 100; count != 0; --count) {
    blocks.back().check_and_free();
    blocks.pop_back();
  }
}

// Returns how many moved.
size_t pass(Blocks& blocks) {
  size_t moved = 0;
  for (Block& block : blocks) {
    void* const start = relocate(block.start());
    moved += start != block.start() ? 1 : 0;
    block = block.moved_to(start);
  }
  return moved;
}

// Each size may keep a partly used page.
void expect_compaction(Blocks& blocks) {
  EXPECT_GT(pass(blocks), blocks.size() / 3);
  pass(blocks);
  pass(blocks);
  EXPECT_EQ(pass(blocks), 0);
  trim();
  const Stats after = stats();
  EXPECT_LE(after.committed_bytes,
            after.live_bytes * 6 / 5 + 16 * static_cast<size_t>(getpagesize()));
}

// Where a block should go, for a size of which a page is a whole stretch.
class Model {
 public:
  explicit Model(size_t size) : per_page_(kPage / size) {}

  void add(char* block) {
    free_.erase(block);
    ++live_on_page_[page_of(block)];
  }
  void remove(char* block) {
    free_.insert(block);
    --live_on_page_[page_of(block)];
  }
  char* move(char* block) {
    auto lowest = free_.begin();
    if (lowest != free_.end() && *lowest == vacated_) ++lowest;
    if (8 * live_on_page_[page_of(block)] >= 7 * per_page_ ||
        lowest == free_.end() || page_of(*lowest) >= page_of(block)) {
      return block;
    }
    char* const target = *lowest;
    add(target);
    remove(block);
    vacated_ = block;
    return target;
  }

 private:
  size_t per_page_;
  std::set<char*> free_;
  std::map<uintptr_t, size_t> live_on_page_;
  char* vacated_ = nullptr;
};

void follow_the_model(size_t size, bool own_trees) {
  set_purge_delay(std::chrono::milliseconds(-1));  // No tree is retired.
  Blocks blocks;
  const auto fill = [&] { blocks = make_blocks(size, 64 * kKiB / size * 5); };
  own_trees ? fill() : on_new_thread(fill);
  Model model(size);
  for (const Block& block : blocks) model.add(block.start());

  std::mt19937_64 random(size);
  size_t moves = 0;
  while (blocks.size() > 50) {
    std::swap(blocks[random() % blocks.size()], blocks.back());
    Block& block = blocks.back();
    if (random() % 3 == 0) {
      model.remove(block.start());
      block.check_and_free();
      blocks.pop_back();
      continue;
    }
    char* const expected = model.move(block.start());
    moves += expected != block.start() ? 1 : 0;
    ASSERT_EQ(relocate(block.start()), static_cast<void*>(expected));
    block = block.moved_to(expected);
  }
  EXPECT_GT(moves, 100);
  audit(blocks);
}

FRESH_TEST(Relocation, AgreesWithAModelInOwnTrees) {
  follow_the_model(16, /*own_trees=*/true);
}

FRESH_TEST(Relocation, AgreesWithAModelInAnotherThreadsTrees) {
  follow_the_model(64, /*own_trees=*/false);
}

FRESH_TEST(Relocation, NothingMovesOnADenseHeap) {
  Blocks blocks = make_mixed(2 * kMiB, 1);
  EXPECT_EQ(pass(blocks), 0);
  blocks.front().check_and_free();
  blocks.erase(blocks.begin());
  trim();
  // Only the last, partly used stretch of that size may give up a block.
  EXPECT_LE(pass(blocks), 1);
  audit(blocks);
}

FRESH_TEST(Relocation, CompactsInAnyOrderHoweverMuchWasEvicted) {
  const auto by_address = [](const Block& one, const Block& other) {
    return one.start() < other.start();
  };
  for (const size_t percent : {50, 85, 99}) {
    for (const int order : {0, 1, -1}) {
      Blocks blocks = make_mixed(percent == 99 ? 8 * kMiB : 2 * kMiB, percent);
      evict(blocks, percent);
      if (order == 1) std::sort(blocks.begin(), blocks.end(), by_address);
      if (order == -1) std::sort(blocks.rbegin(), blocks.rend(), by_address);
      expect_compaction(blocks);
      audit(blocks);
      check_and_free(blocks);
      audit_empty();
    }
  }
}

FRESH_TEST(Relocation, GathersTheBlocksOfSleepingAndExitedThreads) {
  Blocks blocks;
  const auto work = [&] {
    Blocks own = make_mixed(2 * kMiB, blocks.size());
    evict(own, 90);
    blocks.insert(blocks.end(), own.begin(), own.end());
  };
  // Each fills its trees before the next starts, so none adopts another's.
  std::deque<Sleeper> sleepers;
  std::vector<Blocks> parts(6);
  for (size_t index = 0; index < parts.size(); ++index) {
    sleepers.emplace_back([&] { parts[index] = make_mixed(2 * kMiB, index); });
  }
  sleepers.emplace_back(work);
  for (int exits = 0; exits < 3; ++exits) sleepers.pop_front();
  for (Blocks& part : parts) {
    evict(part, 90);
    blocks.insert(blocks.end(), part.begin(), part.end());
  }
  trim();
  on_new_thread([&] { expect_compaction(blocks); });
  audit(blocks);
}

FRESH_TEST(Relocation, NeedsNoRoomUnderTheMemoryLimit) {
  Blocks blocks = make_mixed(8 * kMiB, 1);
  evict(blocks, 90);
  trim();
  const size_t limit = committed_bytes();
  set_memory_limit(limit);
  errno = EDOM;
  for (Block& block : blocks) {
    block = block.moved_to(relocate(block.start()));
    ASSERT_LE(committed_bytes(), limit);
  }
  EXPECT_EQ(errno, EDOM);
  pass(blocks);
  pass(blocks);
  trim();
  EXPECT_LE(committed_bytes(), stats().live_bytes * 6 / 5 +
                                   16 * static_cast<size_t>(getpagesize()));
  audit(blocks);
}

FRESH_TEST(Relocation, PassesOverATreeThatAStoppedThreadHasLocked) {
  Blocks blocks = make_blocks(256, 2048);
  internal::Tree& lowest = internal::tree_at(blocks.front().start());
  evict(blocks, 80);
  ASSERT_TRUE(lowest.try_lock());
  EXPECT_GT(pass(blocks), blocks.size() / 2);
  lowest.unlock();
  audit(blocks);
}

FRESH_TEST(Relocation, WorksFromTwoThreadsWhileAThirdAllocates) {
  Blocks blocks = make_mixed(4 * kMiB, 1);
  evict(blocks, 80);
  Blocks half(blocks.begin() + static_cast<int>(blocks.size() / 2),
              blocks.end());
  blocks.resize(blocks.size() / 2);
  std::atomic<bool> done = false;
  std::thread busy([&] {
    for (uint64_t seed = 0; !done; ++seed) {
      Blocks own = make_mixed(64 * kKiB, seed);
      check_and_free(own);
      if (seed % 8 == 0) trim();
    }
  });
  size_t moved = 0;
  std::thread other([&] { moved = pass(half) + pass(half); });
  EXPECT_GT(pass(blocks) + pass(blocks), 0);
  other.join();
  done = true;
  busy.join();
  EXPECT_GT(moved, 0);
  blocks.insert(blocks.end(), half.begin(), half.end());
  audit(blocks);
}

FRESH_TEST(Relocation, KeepsSizeAndAlignment) {
  for (const auto& [size, alignment] : {std::pair<size_t, size_t>{3, 1},
                                        {24, 8},
                                        {100, 256},
                                        {5000, 4096},
                                        {100, 64 * kKiB}}) {
    Blocks blocks(std::max<size_t>(32 * kKiB / size, 40));
    if (alignment > kPage) blocks.resize(40);
    for (Block& block : blocks) {
      block = Block(alloc(size, std::align_val_t{alignment}), size);
    }
    evict(blocks, 75);
    size_t moved = 0;
    for (const Block& block : blocks) {
      void* const fresh = fbf_alloc_replacement(block.start());
      if (fresh == nullptr) continue;
      ++moved;
      EXPECT_EQ(reinterpret_cast<uintptr_t>(fresh) % alignment, 0);
      EXPECT_EQ(usable_size(fresh), usable_size(block.start()));
      block.check();
      fbf::free(fresh, size);
    }
    EXPECT_GT(moved, 0) << size;
    check_and_free(blocks);
  }
  audit_empty();
}

FRESH_TEST(Relocation, KeepsTheSizeThatAFreeMayName) {
  Blocks blocks = make_blocks(1024, 200);
  evict(blocks, 80);
  size_t moved = 0;
  std::vector<void*> shrunk;
  for (const Block& block : blocks) {
    ASSERT_EQ(fbf::realloc(block.start(), 880), block.start());
    shrunk.push_back(fbf_relocate(block.start()));
    moved += shrunk.back() != block.start() ? 1 : 0;
    block.check_copy(shrunk.back(), 880);
  }
  EXPECT_GT(moved, 0);
  for (void* block : shrunk) fbf::free(block, 880);
  audit_empty();
}

FRESH_TEST(Relocation, LeavesNullRunsAndMappings) {
  EXPECT_EQ(alloc_replacement(nullptr), nullptr);
  EXPECT_EQ(relocate(nullptr), nullptr);
  Blocks blocks = make_blocks(200 * kKiB, 20);
  evict(blocks, 50);
  blocks.push_back(make_block(257 * kMiB));
  EXPECT_EQ(pass(blocks), 0);
  audit(blocks);
}

}  // namespace
}  // namespace fbf::stress

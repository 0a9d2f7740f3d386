// Lock-freedom by experiment. While one thread is frozen inside the library,
// others must finish their work. If one waits for it, the test never ends.

#include <dlfcn.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <ctime>
#include <deque>
#include <functional>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "fbf/arena.h"
#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "gtest/gtest.h"
#include "stress/block.h"
#include "stress/dice.h"
#include "stress/exchange.h"
#include "stress/fake_clock.h"
#include "stress/freezer.h"
#include "stress/process.h"
#include "stress/threads.h"
#include "stress/worker.h"

namespace fbf::stress {
namespace {

// Calls `others` at each of `freezes` stops, and at more if it takes more to
// reach that many distinct instructions, and each function that is named.
void freeze_often(Freezer& freezer, size_t freezes, size_t instructions,
                  const std::function<void()>& others) {
  for (; freezer.freezes() < freezes ||
         freezer.distinct_instructions() < instructions ||
         freezer.fewest_in_a_function() < 2;
       freezer.freeze_elsewhere()) {
    others();
    if (testing::Test::HasFailure()) return;
  }
  std::printf("Frozen %zu times, at %zu distinct instructions.\n",
              freezer.freezes(), freezer.distinct_instructions());
}

void freeze_among_workers(size_t freezes, size_t memory_limit) {
  set_purge_delay(std::chrono::milliseconds(0));
  set_memory_limit(memory_limit);
  {
    Exchange exchange(1);
    const Worker::Habits habits = {512, 1024, 4096, 8};
    const auto victim_dice = seeded_dice(1);
    const auto dice = seeded_dice(2);
    Worker victim(*victim_dice, exchange, habits);
    Worker resident(*dice, exchange, habits);
    Worker visitor(*dice, exchange, habits);
    for (Worker* worker : {&victim, &resident, &visitor}) {
      worker->expect_refusals(memory_limit != 0);
    }
    Freezer freezer([&] {
      for (size_t left = victim_dice->below(64); left != 0; --left) {
        victim.run(64);
        victim.trade();
      }
    });
    freeze_often(freezer, freezes, freezes / 6, [&] {
      on_new_thread([&] {
        visitor.trade();  // For the victim's blocks.
        visitor.run(24);
      });
      resident.trade();
      resident.run(24);
      if (dice->one_in(2)) trim();
    });
    EXPECT_EQ(resident.refusals() != 0, memory_limit != 0);
  }
  trim();
  EXPECT_EQ(stats().live_blocks, 0U);
  EXPECT_EQ(stats().committed_bytes, 0U);
}

TEST(Frozen, OthersAllocateFreeExitAndTrim) { freeze_among_workers(3000, 0); }

// Here requests are refused, after a sweep.
TEST(Frozen, OthersGoOnAtTheMemoryLimit) {
  pretend_address_space_is_limited(true);
  freeze_among_workers(600, kMiB);
}

// A thread that sleeps but for when another has it take a turn.
class Owner {
 public:
  explicit Owner(std::function<void()> turn)
      : thread_([this, turn = std::move(turn)] {
          const Freezer::Truce truce;
          for (asked_.pass(); !ending_; asked_.pass()) {
            turn();
            done_.open();
          }
        }) {
    take_turn();
  }
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  ~Owner() {
    ending_ = true;
    asked_.open();
    thread_.join();
  }

  void take_turn() {
    const Freezer::Truce truce;
    asked_.open();
    done_.pass();
  }

 private:
  Gate asked_;
  Gate done_;
  bool ending_ = false;
  std::thread thread_;
};

// Each turn checks every block, and replaces most. That leaves survivors in the
// trees, free pages between them, and slots in the bins.
class Churn {
 public:
  Churn(uint64_t seed, std::vector<size_t> sizes)
      : dice_(seeded_dice(seed)), sizes_(std::move(sizes)) {}
  ~Churn() { check_and_free(live_); }

  void turn(size_t count) {
    while (count-- != 0) {
      const size_t size = sizes_[dice_->below(sizes_.size())];
      void* const start = fbf_malloc(size);
      require(start != nullptr, "out of memory");
      live_.emplace_back(start, std::min<size_t>(size, 64));
    }
    Blocks survivors;
    for (const Block& block : live_) {
      block.check();
      dice_->one_in(6) ? survivors.push_back(block) : fbf_free(block.start());
    }
    live_ = std::move(survivors);
  }

 private:
  std::unique_ptr<Dice> dice_;
  std::vector<size_t> sizes_;
  Blocks live_;
};

// A hint takes a thread off the common heaps, once it has a heap.
void get_own_trees(const std::vector<size_t>& sizes) {
  const Freezer::Truce truce;
  fbf::free(alloc(1));
  for (const size_t size : sizes) fbf::free(alloc_near(size, nullptr));
}

// The victim does `work` on what an owner has just left, and stops inside
// `functions`. The owner then goes on in the same bins and trees.
void freeze_on_anothers_memory(const std::vector<size_t>& sizes, size_t count,
                               const std::function<void()>& work,
                               const std::vector<std::string>& functions) {
  set_memory_limit(0);
  set_huge_pages(false);
  {
    Churn owners(1, sizes);
    Churn thirds(2, sizes);
    Owner owner([&] {
      get_own_trees(sizes);
      owners.turn(count);
    });
    Freezer freezer(
        [&] {
          get_own_trees(sizes);
          for (int round = 0; round < 8; ++round) {
            owner.take_turn();
            work();
          }
        },
        functions);
    freeze_often(freezer, 40, 8, [&] {
      owner.take_turn();
      if (freezer.freezes() % 2 == 0) return;
      thirds.turn(count);
      trim();  // A second thief takes over from the first.
      owner.take_turn();
    });
  }
  set_huge_pages(true);
}

void expect_nothing_left() {
  trim();
  EXPECT_EQ(stats().live_blocks, 0U);
  EXPECT_EQ(committed_bytes(), 0U);
}

TEST(Frozen, InsideATrimOrABinTheft) {
  set_purge_delay(std::chrono::milliseconds(-1));
  freeze_on_anothers_memory(
      {64, 1024, 4096}, 40, trim,
      {"Theft", "merge_all_slots", "purge_free_slots", "purge_pages"});
  expect_nothing_left();
}

TEST(Frozen, InsideASweep) {
  set_purge_delay(std::chrono::seconds(100));
  // After twice the delay a sweep takes every free page, and else the idle
  // ones.
  const auto sweep = [] {
    static size_t count = 0;
    skip_time(std::chrono::seconds(count++ % 4 == 0 ? 201 : 101));
    for (int call = 0; call < 130; ++call) fbf_free(nullptr);
  };
  freeze_on_anothers_memory({64, 208, 512, 1024, 2048, 4096}, 100, sweep,
                            {"Theft", "merge_all_slots", "purge_pages"});
  expect_nothing_left();
}

// With a limit of one byte, every call sweeps.
TEST(Frozen, InsideASweepThatTheSoftLimitStarts) {
  set_purge_delay(std::chrono::milliseconds(-1));
  const auto sweep = [] {
    set_soft_limit(1);
    skip_time(std::chrono::seconds(1));
    for (int call = 0; call < 130; ++call) fbf_free(nullptr);
    set_soft_limit(0);
  };
  freeze_on_anothers_memory({64, 1024, 4096}, 100, sweep,
                            {"merge_all_slots", "purge_pages"});
  expect_nothing_left();
}

// The victim merges only to adopt or reclaim a tree. It spends enough time on
// that to be stopped there only in the many leaves of the small sizes.
TEST(Frozen, InsideAnAdoption) {
  set_purge_delay(std::chrono::milliseconds(-1));
  const std::vector<size_t> sizes = {16, 32, 48, 64, 16 * kKiB};
  const auto adopt = [&] {
    void* starts[20];
    for (size_t index = 0; index < std::size(starts); ++index)
      starts[index] = alloc(sizes[index % sizes.size()]);
    const Freezer::Truce truce;
    Blocks blocks;
    for (void* start : starts) blocks.emplace_back(start, 16);
    check_and_free(blocks);
    trim();  // Or it would soon have enough trees of its own.
  };
  freeze_on_anothers_memory(
      sizes, 24, adopt,
      {"adopt_offered_tree", "merge_all_slots", "measure_room"});
  expect_nothing_left();
}

// The victim frees trees that the owner has used up, and takes them for itself.
TEST(Frozen, InsideTheReuseOfAnothersTree) {
  set_purge_delay(std::chrono::milliseconds(-1));
  fbf::free(alloc(1));
  if (internal::thread_state.bins == nullptr)
    GTEST_SKIP() << "Only the inline free adopts, and a sanitizer closes it.";
  constexpr size_t kSize = 2048;
  constexpr size_t kCount = 128;
  Blocks mail;
  const auto post = [&] {
    const Freezer::Truce truce;
    get_own_trees({kSize});
    Blocks unread = std::exchange(mail, {});
    while (mail.size() < kCount) mail.emplace_back(alloc(kSize), 16);
    check_and_free(unread);
  };
  {
    Owner owner(post);
    Freezer freezer(
        [&] {
          for (int round = 0; round < 8; ++round) {
            owner.take_turn();
            const Blocks received = std::exchange(mail, {});
            post();
            for (const Block& block : received) fbf::free(block.start());
          }
        },
        {"adopt_for_reuse"});
    freeze_often(freezer, 20, 8, [&] {
      owner.take_turn();
      if (freezer.freezes() % 2 == 0) trim();
    });
  }
  check_and_free(mail);
  expect_nothing_left();
}

// The victim takes a slot by itself only to move a block there.
TEST(Frozen, InsideARelocation) {
  set_purge_delay(std::chrono::milliseconds(-1));
  const auto move = [] {
    void* starts[32];
    for (void*& start : starts) start = alloc(1024);
    for (size_t i = 0; i < 24; ++i) free(starts[i]);
    for (size_t i = 24; i < 32; ++i) free(relocate(starts[i]));
  };
  freeze_on_anothers_memory({1024}, 40, move,
                            {"alloc_better_slot", "take_nearest_slot"});
  expect_nothing_left();
}

// Every thread here is slow enough to be served by the common heaps, and the
// victim stops while it has one.
TEST(Frozen, InsideACommonHeap) {
  set_purge_delay(std::chrono::milliseconds(-1));
  constexpr size_t kSize = 1408;  // No other test has trees of it.
  std::deque<Sleeper> sleepers;
  while (sleepers.size() < 40)
    sleepers.emplace_back([] { fbf::free(alloc(16)); });
  const auto slowly = [](Churn& churn) {
    skip_time(std::chrono::seconds(1));
    churn.turn(40);
  };
  {
    Churn victims(1, {kSize});
    Churn others(2, {kSize});
    Freezer freezer(
        [&] {
          for (int round = 0; round < 200; ++round) slowly(victims);
        },
        {"refill", "try_alloc_block"});
    freeze_often(freezer, 200, 30, [&] {
      on_new_thread([&] { slowly(others); });
      if (freezer.freezes() % 2 == 0) trim();
    });
  }
  sleepers.clear();
  expect_nothing_left();
}

// The others' growth takes from the cache, and evicts from it, and their runs
// take the place that a moved one has left.
TEST(Frozen, InsideTheMoveOrTheReuseOfALargeBlock) {
  if (dlsym(RTLD_DEFAULT, "__asan_init") != nullptr)
    GTEST_SKIP() << "The victim would spend all its time on poisoning.";
  pretend_address_space_is_limited(false);
  set_purge_delay(std::chrono::milliseconds(-1));
  set_huge_pages(false);
  const auto cycle = [](size_t turn) {
    void* const grown =
        fbf_realloc(alloc(16 * kMiB), kGiantSize + turn % 3 * 2 * kMiB);
    require(grown != nullptr, "out of memory");
    const Block block(grown, 64);
    fbf::free(alloc(kMiB, std::align_val_t{8 * kMiB}));
    block.check_and_free();
    if (turn % 2 == 0) fbf::free(alloc(kGiantSize));
  };
  {
    Freezer freezer(
        [&] {
          for (size_t turn = 0; turn < 100; ++turn) cycle(turn);
        },
        {"move_run_block", "take_cached_mapping", "evict_cached_mappings"});
    freeze_often(freezer, 24, 12, [&] {
      cycle(freezer.freezes());
      trim();
    });
  }
  expect_nothing_left();
  set_huge_pages(true);
}

// The others take the run that the victim is about to hold, or to take back.
TEST(Frozen, InsideTheHoldingOfARun) {
  set_purge_delay(std::chrono::milliseconds(-1));
  const auto cycle = [](size_t turn) {
    void* const start = fbf_malloc(200 * kKiB + turn % 3 * 8 * kKiB);
    require(start != nullptr, "out of memory");
    Block(start, 64).check_and_free();
  };
  {
    Freezer freezer([&] {
      fbf::free(alloc(16));
      for (size_t turn = 0; turn < 20'000; ++turn) cycle(turn / 2);
    });
    freeze_often(freezer, 200, 30, [&] {
      if (freezer.freezes() % 2 == 0) trim();
      cycle(freezer.freezes());
    });
  }
  expect_nothing_left();
}

// The victim has a heap of the arena on loan, or one of its trees locked.
TEST(Frozen, InsideAnArenaThatOthersUse) {
  set_purge_delay(std::chrono::milliseconds(-1));
  {
    Arena arena;
    Churn victims(1, {64, 4096});
    Churn others(2, {64, 4096});
    const auto turn = [&](Churn& churn, size_t count) {
      const Arena::Scope scope(&arena);
      churn.turn(count);
    };
    Freezer freezer([&] {
      for (int round = 0; round < 500; ++round) turn(victims, round % 40);
    });
    freeze_often(freezer, 400, 100, [&] {
      turn(others, 40);
      arena.set_memory_limit(1);  // This empties its bins and sweeps it.
      arena.set_memory_limit(0);
    });
  }
  expect_nothing_left();
}

// The victim stops with one of the arena's trees locked, or slots from its
// bins.
TEST(Frozen, InsideATrimWhileArenasAreResetAndDestroyed) {
  set_purge_delay(std::chrono::milliseconds(-1));
  {
    std::optional<Arena> arena;
    Blocks blocks;
    const auto fill = [&] {
      const Arena::Scope scope(&*arena);
      for (const size_t size : {64, 1024, 4096}) {
        size_t count = 0;
        for (const Block& block : make_blocks(size, 40))
          count++ % 3 == 0 ? blocks.push_back(block) : block.check_and_free();
      }
    };
    arena.emplace();
    fill();
    Freezer freezer([] {
      for (int round = 0; round < 50; ++round) trim();
    });
    freeze_often(freezer, 400, 100, [&] {
      for (const Block& block : blocks) block.check();
      if (freezer.freezes() % 3 != 0) {
        arena->reset();
        blocks.clear();
        EXPECT_EQ(arena->stats().live_blocks, 0U);
      }
      if (freezer.freezes() % 3 != 1) arena.emplace();
      check_and_free(blocks);
      fill();
    });
    arena->reset();
  }
  expect_nothing_left();
}

// The others trim the victim's arenas, and take its pages for their own.
TEST(Frozen, InsideTheResetOrTheEndOfAnArena) {
  set_purge_delay(std::chrono::milliseconds(-1));
  const auto query = [](size_t turn) {
    Block survivor;
    {
      Arena arena;
      for (const size_t size : {size_t{64}, size_t{4096}, 200 * kKiB})
        require(arena.alloc(size) != nullptr, "out of memory");
      arena.reset();
      survivor = Block(arena.alloc(64 + turn % 4 * 16), 64);
    }
    survivor.check_and_free();
  };
  {
    Freezer freezer(
        [&] {
          for (size_t turn = 0; turn < 500; ++turn) query(turn);
        },
        {"reset_arena", "close_arena", "retire_with_live_slots",
         "assign_granules", "tag_granules"});
    freeze_often(freezer, 200, 50, [&] {
      query(freezer.freezes());
      trim();
    });
  }
  expect_nothing_left();
}

// A slot that was both stolen and popped would be purged, or get two owners.
TEST(Frozen, InsideAPopOrAPushWhileAnotherTrims) {
  set_purge_delay(std::chrono::milliseconds(-1));
  {
    Churn victims(1, {4096});
    Churn others(2, {4096});
    Freezer freezer(
        [&] {
          for (int round = 0; round < 2000; ++round) victims.turn(round % 9);
        },
        {"fbf_malloc", "fbf_free"});
    freeze_often(freezer, 300, 15, [&] {
      trim();
      others.turn(40);
    });
  }
  expect_nothing_left();
}

// Each free slot has a leaf to itself, so that every call changes a summary,
// and a frozen one can leave the summaries wrong.
TEST(Frozen, ConcurrentPoolGivesOthersEverySlotLeft) {
  constexpr size_t kSlotSize = 16;
  constexpr size_t kFree = 6;
  constexpr size_t kApart = 2500;
  ConcurrentPool pool(kSlotSize, kFree * kApart);
  std::vector<void*> slots(pool.capacity());
  for (void*& slot : slots) slot = pool.alloc();
  for (size_t index = 0; index < kFree; ++index) {
    pool.free(slots[index * kApart]);
  }

  const auto free_slot = [&](const Block& block) {
    block.check();
    pool.free(block.start());
  };
  const auto take_all_at_least = [&](size_t expected) {
    Blocks taken;
    while (void* const slot = pool.alloc()) taken.emplace_back(slot, kSlotSize);
    EXPECT_GE(taken.size(), expected);
    EXPECT_LE(taken.size(), kFree);
    for (const Block& block : taken) free_slot(block);
  };
  {
    Freezer freezer([&] {
      for (size_t turn = 0; turn < slots.size(); ++turn) {
        void* const slot =
            turn % 2 == 0 ? pool.alloc() : pool.alloc_near(slots[turn]);
        require(slot != nullptr, "a pool with room said it was full");
        free_slot(Block(slot, kSlotSize));
      }
    });
    // The victim holds one slot at most.
    freeze_often(freezer, 2000, 50, [&] { take_all_at_least(kFree - 1); });
  }
  take_all_at_least(kFree);
}

// The victim fills one new pool after another. Wherever it stops, the others
// fill the pool and make it grow, perhaps just as the victim was doing.
TEST(Frozen, ConcurrentPoolGrowsForOthers) {
  constexpr size_t kSlotSize = 4096;
  struct Shared {
    ConcurrentPool pool{kSlotSize};
    Blocks victims;
    Blocks others;
    bool grown = false;
  };
  const auto take = [](ConcurrentPool& pool, Blocks& blocks) {
    void* const slot = pool.alloc();
    require(slot != nullptr, "a growing pool said it was full");
    blocks.emplace_back(slot, 16);
  };
  // Written by the victim, and read while it is frozen.
  std::atomic<Shared*> current{nullptr};
  Freezer freezer([&] {
    Shared shared;
    current = &shared;
    for (int count = 0; count < 40; ++count) take(shared.pool, shared.victims);
    current = nullptr;
    require(shared.pool.size() == shared.victims.size() + shared.others.size(),
            "a pool miscounts its slots");
    for (const Block& block : shared.victims) block.check();
    for (const Block& block : shared.others) block.check();
  });
  freeze_often(freezer, 300, 100, [&] {
    Shared* const shared = current;
    if (shared == nullptr || std::exchange(shared->grown, true)) return;
    const size_t capacity = shared->pool.capacity();
    while (shared->pool.capacity() == capacity) {
      take(shared->pool, shared->others);
    }
  });
}

}  // namespace
}  // namespace fbf::stress

// Lock-freedom by experiment. While one thread is frozen inside the library,
// others must finish their work. If one waits for it, the test never ends.

#include <atomic>
#include <cstdio>
#include <functional>
#include <utility>
#include <vector>

#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "gtest/gtest.h"
#include "stress/block.h"
#include "stress/dice.h"
#include "stress/exchange.h"
#include "stress/freezer.h"
#include "stress/process.h"
#include "stress/threads.h"
#include "stress/worker.h"

namespace fbf::stress {
namespace {

// Calls `others` at each of `freezes` stops, and at more if it takes more to
// reach that many distinct instructions.
void freeze_often(Freezer& freezer, size_t freezes, size_t instructions,
                  const std::function<void()>& others) {
  for (; freezer.freezes() < freezes ||
         freezer.distinct_instructions() < instructions;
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

// Here requests are refused, after a sweep that also unmaps the free chunks.
TEST(Frozen, OthersGoOnAtTheMemoryLimit) {
  pretend_address_space_is_limited(true);
  freeze_among_workers(600, kMiB);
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

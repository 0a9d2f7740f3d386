// No thread holds memory hostage, and no call pays for giving it all back.

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <deque>
#include <random>
#include <set>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

using std::chrono::milliseconds;

void small_request() { fbf::free(alloc(40)); }

// Threads that have filled blocks of many sizes, freed nearly all in random
// order, and gone to sleep.
class SleepingPool {
 public:
  static constexpr size_t kThreads = 3;

  SleepingPool() {
    set_purge_delay(milliseconds(-1));
    for (size_t index = 0; index < kThreads; ++index) {
      threads_.emplace_back([&] { work(index); }, [] { small_request(); });
    }
    for (const Block& block : survivors_) {
      for_pages(block.start(), [&](char* page) { occupied_.insert(page); });
    }
  }
  ~SleepingPool() {
    audit(survivors_);
    threads_.clear();
    check_and_free(survivors_);
    audit_empty();
  }

  size_t free_committed_bytes() const {
    return committed_bytes() - occupied_.size() * page_;
  }
  // A live run keeps all of its last granule.
  size_t bytes_after_runs() const {
    size_t bytes = 0;
    for (const Block& block : survivors_) {
      if (block.size() <= internal::kMaxSlotSize) continue;
      bytes += -usable_size(block.start()) % internal::kGranule;
    }
    return bytes;
  }
  size_t free_resident_bytes() const {
    size_t bytes = 0;
    for (char* page : touched_) {
      if (occupied_.count(page) == 0) bytes += resident_bytes_in(page, page_);
    }
    return bytes;
  }

 private:
  template <class Visit>
  void for_pages(char* block, Visit visit) const {
    const char* const end = block + usable_size(block);
    block -= reinterpret_cast<uintptr_t>(block) % page_;
    for (; block < end; block += page_) visit(block);
  }

  void work(size_t seed) {
    std::mt19937 random(seed);
    Blocks blocks;
    for (size_t total = 0; total < 12 * kMiB; total += blocks.back().size()) {
      const size_t floor = size_t{8} << random() % (random() % 4 == 0 ? 15 : 9);
      blocks.push_back(make_filled_block(floor + random() % floor));
      for_pages(blocks.back().start(), [&](char* at) { touched_.insert(at); });
    }
    std::shuffle(blocks.begin(), blocks.end(), random);
    for (const Block& block : blocks) {
      random() % 50 == 0 ? survivors_.push_back(block) : block.check_and_free();
    }
  }

  const size_t page_ = static_cast<size_t>(getpagesize());
  Blocks survivors_;
  std::set<char*> touched_;
  std::set<char*> occupied_;
  std::deque<Sleeper> threads_;
};

// All of them together stay within what each one is allowed.
constexpr size_t kMostKept = 256 * kKiB;

FRESH_TEST(Sleepers, KeepLittleAfterTrim) {
  const SleepingPool pool;
  ASSERT_GT(pool.free_resident_bytes(), 8 * kMiB);
  on_new_thread(trim);
  EXPECT_LE(pool.free_committed_bytes(), kMostKept);
  EXPECT_LE(pool.free_resident_bytes(), kMostKept);
}

FRESH_TEST(Sleepers, KeepLittleAfterSweeps) {
  const SleepingPool pool;
  set_purge_delay(milliseconds(20));
  EXPECT_TRUE(eventually([&] {
    small_request();
    return pool.free_committed_bytes() <= kMostKept;
  }));
  EXPECT_LE(pool.free_resident_bytes(), kMostKept);
}

FRESH_TEST(Sleepers, KeepLittleAfterTheBackgroundPurge) {
  const SleepingPool pool;
  set_purge_delay(milliseconds(20));
  set_background_purge(true);
  EXPECT_TRUE(eventually(
      [&] { return pool.free_committed_bytes() <= pool.bytes_after_runs(); }));
  EXPECT_LE(pool.free_resident_bytes(), pool.bytes_after_runs());
  stop_background_purge();
}

FRESH_TEST(Sleepers, TheirEmptyTreesServeAnySizeBeforeTheHeapGrows) {
  constexpr size_t kTurnBytes = 12 * kMiB;
  set_purge_delay(milliseconds(-1));
  set_huge_pages(false);
  std::deque<Sleeper> threads;
  for (const size_t size : {96, 96, 7000, 480, 50'000, 700'000, 2304, 96}) {
    threads.emplace_back([&] {
      Blocks blocks = make_blocks(size, kTurnBytes / size);
      check_and_free(blocks);
    });
  }
  EXPECT_LT(stats().peak_committed_bytes, kTurnBytes * 3 / 2);
}

FRESH_TEST(Sleepers, TheirScatteredSlotsServeOthersBeforeTheHeapGrows) {
  set_purge_delay(milliseconds(-1));
  set_huge_pages(false);
  for (const size_t size : {80, 352, 6144}) {
    Blocks live;
    std::set<char*> holes;
    const Sleeper owner([&] {
      std::mt19937 random(size);
      for (const Block& block : make_blocks(size, 4 * kMiB / size)) {
        if (random() % 3 == 0) {
          live.push_back(block);
        } else {
          holes.insert(block.start());
          block.check_and_free();
        }
      }
    });
    const size_t before = committed_bytes();
    const size_t count = holes.size() * 9 / 10;
    size_t reused = 0;
    for (const Block& block : make_blocks(size, count)) {
      reused += holes.count(block.start());
      live.push_back(block);
    }
    EXPECT_EQ(reused, count) << size;
    EXPECT_EQ(committed_bytes(), before) << size;
    audit(live);
    check_and_free(live);
    trim();
  }
}

FRESH_TEST(Sweeps, RareCallsAfterABusySpellAreEnough) {
  set_purge_delay(milliseconds(-1));
  set_huge_pages(false);
  Blocks blocks = make_blocks(900 * kKiB, 9);
  check_and_free(blocks);
  for (int call = 0; call < 50'000; ++call) small_request();
  // These calls do not look at the clock, so there is no need to space them.
  int unaware = 0;
  for (; internal::thread_state.frees_to_tick > 0; ++unaware) small_request();
  EXPECT_LE(unaware, 128);
  set_purge_delay(milliseconds(1));
  for (int call = 0; call < 30 && committed_bytes() > kMostKept; ++call) {
    usleep(20'000);
    small_request();
  }
  EXPECT_LE(committed_bytes(), kMostKept);
}

FRESH_TEST(Sweeps, ARareCallerLooksAtTheClockBeforeAnythingIsFreed) {
  fbf::free(nullptr);
  usleep(20'000);
  fbf::free(nullptr);
  EXPECT_EQ(internal::thread_state.frees_to_tick, 0);
}

FRESH_TEST(Sweeps, NoCallGivesBackMoreThanAPart) {
  constexpr size_t kEachKind = 64 * kMiB;
  set_purge_delay(milliseconds(-1));
  set_huge_pages(false);
  Blocks blocks = {make_grown_block(kEachKind)};
  trim();  // Takes what the block has shrunk by.
  std::memset(blocks[0].start(), 1, kEachKind);
  for (const size_t size : {20 * kKiB, 2 * kMiB}) {
    for (size_t count = kEachKind / size; count != 0; --count) {
      blocks.push_back(make_filled_block(size));
    }
  }
  size_t most = 0;
  const auto measure = [&](auto call) {
    const size_t before = committed_bytes();
    call();
    most = std::max(most, before - std::min(before, committed_bytes()));
  };
  set_purge_delay(milliseconds(1));
  for (size_t index = 0; index < blocks.size(); ++index) {
    if (index % 100 != 1) measure([&] { fbf::free(blocks[index].start()); });
  }
  EXPECT_TRUE(eventually([&] {
    measure(small_request);
    return committed_bytes() < 4 * kMiB;
  }));
  EXPECT_LE(most, kEachKind * 3 / 4);
}

FRESH_TEST(CommittedBytes, AgreesWithStatsAndBoundsWhatIsResident) {
  set_purge_delay(milliseconds(-1));
  const size_t resident = resident_bytes();
  const auto expect_between = [&](size_t least, size_t most) {
    EXPECT_EQ(committed_bytes(), stats().committed_bytes);
    EXPECT_EQ(committed_bytes(), fbf_committed_bytes());
    EXPECT_GE(committed_bytes(), least);
    EXPECT_LE(committed_bytes(), most);
    EXPECT_LE(resident_bytes_above(resident), committed_bytes() + kMiB);
  };
  expect_between(0, 0);
  Blocks blocks;
  size_t live = 0;
  for (const size_t size : {size_t{24}, 70 * kKiB, 5 * kMiB, kGiantSize}) {
    on_new_thread([&] {
      blocks.push_back(size < kGiantSize ? make_filled_block(size)
                                         : make_block(size));
    });
    live += size;
    expect_between(live, live + 4 * kMiB);
  }
  check_and_free(blocks);
  expect_between(live, live + 4 * kMiB);
  trim();
  expect_between(0, 0);
}

}  // namespace
}  // namespace fbf::stress

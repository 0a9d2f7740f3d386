// Purging and clearing, against a model. The linker sends madvise() here, and
// ordinary memory stands in for the kernel's pages.

#include "lib/pages/purge.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <random>
#include <vector>

#include "gtest/gtest.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_split.h"
#include "lib/pages/zero.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/granule_sets.h"
#include "lib/space/runs.h"

namespace fbf::internal {
namespace {

struct Kernel {
  const char* locked = nullptr;  // A page that it will not purge.
  bool all_locked = false;
  bool ignores = false;
  size_t purges = 0;
  size_t splits = 0;
} kernel;

extern "C" int __wrap_madvise(char* start, size_t bytes, int advice) {
  if (advice == MADV_COLD) ++kernel.splits;
  if (advice != MADV_DONTNEED || bytes == 0) return 0;
  // The header's spare page is only there to be tried.
  if (Region::offset_of(start) >= kChunkBytes) ++kernel.purges;
  if (kernel.ignores) return 0;
  if (kernel.all_locked ||
      (kernel.locked >= start && kernel.locked < start + bytes)) {
    return -1;
  }
  std::memset(start, 0, bytes);
  return 0;
}

class Pages : public testing::Test {
 protected:
  static constexpr size_t kBytes = 2 * kChunkBytes;

  Pages() {
    kernel = {};
    EXPECT_EQ(map_run(start_, kBytes / kGranule), os::Placement::kDone);
  }
  ~Pages() override {
    kernel = {};
    purge(start_, kBytes, Scope::kAll);
    EXPECT_EQ(committed_bytes.value(), 0U);
    release_run(start_, kBytes / kGranule, false);
  }

  static size_t purge(char* start, size_t bytes, Scope scope) {
    Purge purge = {scope};
    purge_pages(start, bytes, purge);
    return purge.bytes;
  }

  const size_t page_ = os::page_size();
  char* const start_ = claim_run_or_add_region(kBytes / kGranule);
  std::mt19937 random_{1};
};

TEST_F(Pages, PurgeTakesExactlyTheDuePagesInsideItsRange) {
  enum State : uint8_t { kAbsent, kUsed, kIdle };
  std::vector<State> model(std::min<size_t>(kBytes / page_, 200));
  for (int step = 0; step < 600; ++step) {
    const size_t from = random_() % (model.size() * page_);
    const size_t to =
        from + 1 + (random_() % (model.size() * page_ - from) >> step % 5);
    if (random_() % 2 == 0) {
      ASSERT_TRUE(commit(start_ + from, to - from));
      for (size_t page = from / page_; page * page_ < to; ++page) {
        model[page] = kUsed;
        start_[page * page_] = 1;
      }
      continue;
    }
    Purge purge = {random_() % 4 == 0 ? Scope::kAll : Scope::kIdle};
    size_t due = 0;
    size_t spared = 0;
    for (size_t page = divide_up(from, page_); page < to / page_; ++page) {
      if (model[page] == kAbsent) continue;
      const bool goes = purge.scope == Scope::kAll || model[page] == kIdle;
      model[page] = goes ? kAbsent : kIdle;
      ++(goes ? due : spared);
    }
    kernel.purges = 0;
    ASSERT_EQ(purge_pages(start_ + from, to - from, purge), spared != 0);
    ASSERT_EQ(purge.bytes, due * page_);
    ASSERT_LE(kernel.purges, std::min(due, spared + 1));
    for (size_t page = 0; page < model.size(); ++page) {
      char* const at = start_ + page * page_;
      const bool absent = model[page] == kAbsent;
      ASSERT_TRUE((*at == 0) == absent &&
                  (uncommitted_bytes(at, 1) != 0) == absent &&
                  is_in_use(at, 1) == (model[page] == kUsed))
          << "page " << page << " at step " << step;
    }
  }
}

TEST_F(Pages, PurgeGoesAroundALockedPageByHalves) {
  ASSERT_TRUE(commit(start_, kBytes));
  kernel.locked = start_ + 37 * page_;
  EXPECT_EQ(purge(start_, kBytes, Scope::kAll), kBytes - page_);
  EXPECT_EQ(uncommitted_bytes(kernel.locked, 1), 0U);
  EXPECT_LE(kernel.purges, 2 * highest_bit(kBytes / page_) + 2);
}

TEST_F(Pages, PurgeGivesUpAtOnceWhenAllAreLocked) {
  ASSERT_TRUE(commit(start_, kBytes));
  kernel.all_locked = true;
  EXPECT_EQ(purge(start_, kBytes, Scope::kAll), 0U);
  EXPECT_LE(kernel.purges, 1U);
}

TEST_F(Pages, PurgeSplitsAHugePageOnceAndOnlyIfAPartStays) {
  ASSERT_TRUE(commit(start_, kBytes));
  note_huge_pages(start_, kBytes);
  purge(start_, os::kHugePage, Scope::kAll);
  EXPECT_EQ(kernel.splits, 0U);
  purge(start_ + 3 * os::kHugePage / 2, 2 * os::kHugePage, Scope::kAll);
  EXPECT_EQ(kernel.splits, 2U);
  purge(start_ + os::kHugePage, page_, Scope::kAll);
  EXPECT_EQ(kernel.splits, 2U);
}

TEST_F(Pages, NothingCountsAsZeroOnceTheKernelIgnoresPurges) {
  ASSERT_TRUE(commit(start_, kBytes));
  ASSERT_EQ(purge(start_, page_, Scope::kAll), page_);
  kernel.ignores = true;
  start_[kBytes / 2] = 1;
  EXPECT_EQ(purge(start_, kBytes, Scope::kAll), 0U);
  clear_used_pages(start_, kBytes);
  EXPECT_EQ(start_[kBytes / 2], 0);
}

// Last of those that split, since a process cannot forget that it has forked.
TEST_F(Pages, AfterAForkASplitIsTriedAgainEverMoreRarely) {
  ASSERT_TRUE(commit(start_, kBytes));
  note_huge_pages(start_, kBytes);
  constexpr uint64_t kForkedMs = 1000;
  note_fork(kForkedMs);
  EXPECT_EQ(ms_to_next_split(kForkedMs), UINT64_MAX);
  purge(start_, page_, Scope::kAll);
  uint64_t now = kForkedMs;
  for (uint64_t wait = 0; (wait = ms_to_next_split(now)) != UINT64_MAX;) {
    ASSERT_LE(wait, now - kForkedMs + 60'000);
    ASSERT_TRUE(wait == 0 || !take_turn_to_split(now + wait - 1));
    ASSERT_TRUE(take_turn_to_split(now += wait));
    split_again(start_, /*counts=*/true);
  }
  EXPECT_EQ(kernel.splits, 17U);
  EXPECT_GT(now - kForkedMs, 4 * 3600 * 1000U);
}

TEST_F(Pages, FrequentTurnsDoNotUseUpTheTries) {
  ASSERT_TRUE(commit(start_, kBytes));
  note_huge_pages(start_, kBytes);
  note_fork(1000);
  purge(start_, page_, Scope::kAll);
  for (uint64_t now = 2000; now < 1'000'000; now += 1000) {
    note_fork(now);
    if (take_turn_to_split(now)) split_again(start_, /*counts=*/true);
  }
  EXPECT_GE(kernel.splits, 9U);
  EXPECT_TRUE(huge_pages_to_split().test(granule_number(start_)));
}

TEST_F(Pages, ClearingZeroesItsRangeAndNothingElse) {
  const std::vector<char> zeroes(kBytes / 4);
  for (int round = 0; round < 60; ++round) {
    kernel.all_locked = round % 3 == 0;
    char* const block = start_ + 1 + random_() % (2 * page_);
    const size_t bytes = 1 + (random_() % zeroes.size() >> round % 4 * 3);
    for (size_t dirt = random_() % 20; dirt != 0; --dirt) {
      block[random_() % bytes] = 1;
    }
    block[-1] = block[bytes - 1] = block[bytes] = 1;
    clear_used_pages(block, bytes);
    ASSERT_EQ(std::memcmp(block, zeroes.data(), bytes), 0) << round;
    ASSERT_EQ(block[-1] + block[bytes], 2) << round;
    block[-1] = block[bytes] = 0;
  }
}

TEST_F(Pages, ClearingGetsThroughALongStretchOfLockedZeroes) {
  kernel.all_locked = true;
  start_[kBytes - 1] = 1;
  clear_used_pages(start_, kBytes);
  EXPECT_EQ(start_[kBytes - 1], 0);
  EXPECT_LE(kernel.purges, kBytes / page_ / 4);
}

// A write to any page but the used ones would fault.
TEST_F(Pages, ClearingWritesToNoUnusedPage) {
  kernel.all_locked = true;
  ASSERT_EQ(mprotect(start_, kBytes, PROT_READ), 0);
  for (size_t offset = 0; offset < kBytes; offset += 23 * page_) {
    ASSERT_EQ(mprotect(start_ + offset, page_, PROT_READ | PROT_WRITE), 0);
    start_[offset + 100] = 1;
  }
  clear_used_pages(start_, kBytes);
  for (size_t offset = 0; offset < kBytes; offset += 23 * page_) {
    EXPECT_EQ(start_[offset + 100], 0);
  }
  ASSERT_EQ(mprotect(start_, kBytes, PROT_READ | PROT_WRITE), 0);
}

}  // namespace
}  // namespace fbf::internal

// What stays committed with the default options, on a clock that the test
// moves.

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/dice.h"
#include "stress/fake_clock.h"
#include "stress/fresh_process.h"

namespace fbf::stress {
namespace {

using std::chrono::milliseconds;

void serve(milliseconds span, milliseconds pause, int requests = 1) {
  for (milliseconds passed{}; passed < span; passed += pause) {
    skip_time(pause);
    for (int count = 0; count < requests; ++count) fbf::free(alloc(48));
  }
}

// Returns what it had to add to the heap. No page is touched.
size_t run_job(size_t size, size_t bytes) {
  const size_t before = committed_bytes();
  std::vector<void*> blocks(bytes / size);
  for (void*& block : blocks) block = alloc(size);
  const size_t after = committed_bytes();
  for (void* const block : blocks) fbf::free(block);
  return after - std::min(before, after);
}

FRESH_TEST(Footprint, EachCallOfABurstTakesAStep) {
  set_huge_pages(false);
  run_job(2000, 2000 * kMiB);
  serve(milliseconds(10'000), milliseconds(500), 100);
  EXPECT_LT(committed_bytes(), 4 * kMiB);
}

TEST(Footprint, ARepeatingJobKeepsItsPagesUntilItEnds) {
  for (const size_t size : {size_t{2000}, kMiB, 20 * kMiB}) {
    in_child_process([&] {
      constexpr size_t kBytes = 60 * kMiB;
      set_huge_pages(false);
      for (int round = 0; round < 8; ++round) {
        const size_t added = run_job(size, kBytes);
        EXPECT_TRUE(round < 4 || added < kBytes / 4) << size << ' ' << round;
        serve(milliseconds(3000), milliseconds(10));
      }
      serve(milliseconds(30'000), milliseconds(10));
      EXPECT_LT(committed_bytes(), 4 * kMiB) << size;
    });
  }
}

// Survivors keep every tree alive, so no other size can have its pages.
FRESH_TEST(Footprint, SizesThatHaveGoneOutOfUseDoNotAddUp) {
  constexpr size_t kBytes = 40 * kMiB;
  set_huge_pages(false);
  for (size_t size = 4 * kKiB; size <= 15 * kKiB; size += kKiB) {
    std::vector<void*> blocks(kBytes / size);
    for (size_t index = 0; index < blocks.size(); ++index) {
      blocks[index] = alloc(size);
      if (index % (kMiB / size) == 0) skip_time(milliseconds(1));
    }
    for (size_t index = 0; index < blocks.size(); ++index) {
      if (index % (200 * kKiB / size) != 0) fbf::free(blocks[index]);
    }
  }
  EXPECT_LT(stats().peak_committed_bytes, 5 * kBytes);
}

FRESH_TEST(Footprint, ACutBlockKeepsAtMostASixthTooMuch) {
  const auto dice = seeded_dice(1);
  for (int round = 0; round < 2000; ++round) {
    const size_t room = size_t{256} << dice->below(16);
    const size_t size = room / 4 + dice->below(room * 3 / 4);
    const Block block(alloc(room), 64);
    void* const cut = fbf_realloc(block.start(), size);
    block.check_copy(cut, 64);
    ASSERT_LE(usable_size(cut), size + std::max<size_t>(size / 5, 32)) << room;
    fbf::free(cut, size);
  }
  audit_empty();
}

TEST(SoftLimit, NoFreePageStaysAboveItAndNoCallFails) {
  for (const size_t size : {size_t{2000}, kMiB, kGiantSize}) {
    in_child_process([&] {
      set_purge_delay(milliseconds(-1));
      fbf_set_soft_limit(32 * kMiB);
      EXPECT_GE(run_job(size, kGiantSize), 250 * kMiB);
      serve(milliseconds(300), milliseconds(10));
      EXPECT_LE(committed_bytes(), 32 * kMiB) << size;
    });
  }
}

FRESH_TEST(SoftLimit, ChangesNothingBelowItOrOnceItIsLifted) {
  set_purge_delay(milliseconds(-1));
  for (const size_t limit : {128 * kMiB, size_t{0}}) {
    set_soft_limit(limit);
    const size_t bytes = limit != 0 ? limit / 2 : 200 * kMiB;
    run_job(kMiB, bytes);
    serve(milliseconds(300), milliseconds(10));
    EXPECT_GE(committed_bytes(), bytes);
  }
}

}  // namespace
}  // namespace fbf::stress

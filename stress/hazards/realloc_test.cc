// realloc() copies only when it must, and needs no more room than it must.

#include <sys/resource.h>

#include <cerrno>
#include <cstdint>
#include <utility>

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

Block resized(const Block& block, size_t size) {
  void* const start = fbf_realloc(block.start(), size);
  require(start != nullptr, "realloc() failed");
  block.check_copy(start, size);
  return {start, size};
}

FRESH_TEST(Realloc, ASeesawAroundAnyEdgeStaysInPlace) {
  for (const size_t edge : {size_t{64}, kKiB, 10 * kKiB, 128 * kKiB, kMiB,
                            16 * kMiB, 256 * kMiB, 300 * kMiB}) {
    Block block = resized(make_block(edge - 5), edge + 5);
    const Block neighbour = make_block(edge + 5);
    const void* const start = block.start();
    for (int swing = 0; swing < 6; ++swing) {
      block = resized(block, swing % 2 == 0 ? edge - 5 : edge + 5);
      ASSERT_EQ(block.start(), start) << edge;
    }
    audit({block, neighbour});
    fbf::free(block.start(), block.size());
    neighbour.check_and_free();
  }
}

FRESH_TEST(Realloc, ASizedFreeNamesTheSizeAfterAShrinkInPlace) {
  for (const size_t size : {size_t{1000}, 100 * kKiB, 4 * kMiB, kGiantSize}) {
    for (const size_t percent : {97, 88}) {
      for (const bool on_its_thread : {true, false}) {
        const Block block = make_block(size);
        const size_t smaller = size * percent / 100;
        ASSERT_TRUE(resized(block, smaller).start() == block.start()) << size;
        const auto free_it = [&] { fbf::free(block.start(), smaller); };
        on_its_thread ? free_it() : on_new_thread(free_it);
      }
    }
  }
  audit_empty();
}

FRESH_TEST(Realloc, TheNextBlockInAShrunkSlotIsCheckedAgain) {
  const Block block = resized(make_block(1000), 880);
  fbf::free(block.start(), 880);
  ASSERT_EQ(alloc(1000), block.start());
  EXPECT_DEATH(fbf::free(block.start(), 880), "wrong size 880");
}

// A copy would touch the pages that the pattern leaves out.
FRESH_TEST(Realloc, GrowsFromARunToAMappingWithoutACopy) {
  set_huge_pages(false);
  Block block = make_block(20 * kMiB);
  const size_t before = page_faults();
  const void* const start = block.start();
  block = resized(block, 50 * kMiB);
  EXPECT_EQ(block.start(), start) << "There was room after it.";
  const Block obstacle = make_block(30 * kMiB);
  for (const size_t size : {70 * kMiB, kGiantSize, 700 * kMiB}) {
    block = resized(block, size);
    audit({block, obstacle});
  }
  EXPECT_LT(page_faults() - before, 500U);
  // The place that it has left serves again.
  const Block successor = make_block(50 * kMiB);
  EXPECT_EQ(successor.start(), start);
  audit({block, obstacle, successor});
}

// The kernel would grow it in place, over granules that the heap needs.
FRESH_TEST(Realloc, ARunThatOutgrowsItsKindLeavesItsPlace) {
  set_huge_pages(false);
  // The heap maps ahead to a multiple of 4 MiB at most, so this ends where
  // nothing is mapped.
  void* const probe = fbf_malloc(200 * kMiB);
  const size_t size =
      200 * kMiB - reinterpret_cast<uintptr_t>(probe) % (4 * kMiB) + 8 * kMiB;
  void* const start = fbf_realloc(probe, size);
  EXPECT_NE(fbf_realloc(start, kGiantSize), start);
  EXPECT_EQ(fbf_malloc(size), start);
}

// The pattern touches both the small pages that a block starts with and the
// huge ones after them.
TEST(Realloc, GrowingNeedsNoRoomForBothSizes) {
  for (const size_t size : {90 * kMiB, 200 * kMiB, 330 * kMiB}) {
    in_child_process([&] {
      limit_growth(RLIMIT_AS, size * 7 / 4 + 24 * kMiB);
      const Block block = make_block(size);
      const Block obstacle = make_block(kMiB);
      audit({resized(block, size * 7 / 4), obstacle});
    });
  }
}

void expect_shrinking_works_after(void (*set_limit)()) {
  const std::pair<Block, size_t> cases[] = {
      {make_block(5000), 40},         {make_block(100 * kKiB), 900},
      {make_block(3 * kMiB), 20'000}, {make_block(40 * kMiB), 1},
      {make_block(kGiantSize), kMiB}, {make_grown_block(30 * kMiB), 300}};
  set_limit();
  for (const auto& [block, size] : cases) {
    // What the last one gave up is taken too.
    for (size_t filler = 64 * kMiB; filler >= 4096; filler /= 2) {
      while (alloc(filler) != nullptr) continue;
    }
    while (fbf_malloc(size) != nullptr) continue;
    errno = EDOM;
    const Block smaller = resized(block, size);
    EXPECT_EQ(errno, EDOM);
    fbf::free(smaller.start(), size);
  }
}

FRESH_TEST(Realloc, ShrinkingNeverFailsAtTheMemoryLimit) {
  expect_shrinking_works_after([] { set_memory_limit(committed_bytes()); });
}

FRESH_TEST(Realloc, ShrinkingNeverFailsWithNoAddressSpaceLeft) {
  expect_shrinking_works_after([] { limit_growth(RLIMIT_AS, kMiB); });
}

}  // namespace
}  // namespace fbf::stress

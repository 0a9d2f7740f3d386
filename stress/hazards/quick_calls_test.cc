// The common calls on small blocks stay off the slow path, and keep its checks.

#include <cerrno>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <new>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/slow_calls.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

// The first round may set things up, and a look at the clock is a slow call.
template <class Round>
void expect_quick(Round round) {
  constexpr size_t kRounds = 1000;
  round();
  EXPECT_LT(count_slow_calls([&] {
              for (size_t count = 0; count < kRounds; ++count) round();
            }),
            kRounds / 4);
}

FRESH_TEST(QuickCalls, AReallocThatGrowsOrStays) {
  for (const auto resize : {fbf::realloc, fbf_realloc}) {
    expect_quick([&] {
      Block block(resize(alloc(16), 16), 16);
      for (const size_t size : {17, 30, 32, 200, 5000}) {
        void* const start = resize(block.start(), size);
        block.check_copy(start, size);
        block = Block(start, size);
        require(usable_size(start) >= size, "the block is too small");
      }
      fbf::free(block.start(), 5000);
    });
  }
  audit_empty();
}

FRESH_TEST(QuickCalls, AReallocAlignsABlockThatWasPacked) {
  for (int count = 0; count < 10; ++count) {
    void* const start = fbf_realloc(alloc(24, std::align_val_t{8}), 24);
    EXPECT_EQ(reinterpret_cast<uintptr_t>(start) % 16, 0U);
  }
}

FRESH_TEST(QuickCalls, AReallocThatFailsKeepsItsBlock) {
  const Block block = make_block(100);
  set_memory_limit(1);
  errno = 0;
  EXPECT_EQ(fbf_realloc(block.start(), 100 * kKiB), nullptr);
  EXPECT_EQ(errno, ENOMEM);
  audit({block});
}

FRESH_TEST(Realloc, ARunThatHasToShrinkToNothingKeepsAByte) {
  void* const start = alloc(200 * kKiB);
  set_memory_limit(1);
  ASSERT_EQ(fbf::realloc(start, 0), start);
  EXPECT_GE(usable_size(start), 1U);
  fbf::free(start, 0);
}

FRESH_TEST(QuickCalls, AnAllocationThatItsAlignmentPads) {
  for (const size_t alignment : {32, 64, 4096}) {
    expect_quick([&] {
      void* const start = fbf_aligned_alloc(alignment, 1);
      require(reinterpret_cast<uintptr_t>(start) % alignment == 0,
              "misaligned");
      fbf::free(start, 1);
    });
  }
  EXPECT_DEATH(fbf::free(fbf_aligned_alloc(64, 1), 65), "wrong size 65");
  EXPECT_DEATH(fbf::free(alloc(256), 1), "wrong size 1");
}

FRESH_TEST(QuickCalls, BuffersOfUpToAMiBAndOneUnder8) {
  fbf::free(alloc(16));
  for (const size_t size : {1100 * kKiB, 3 * kMiB, 8 * kMiB - 72 * kKiB}) {
    expect_quick([&] {
      void* const first = alloc(200'000);
      void* const second = alloc(size);
      Block(alloc(kMiB), 64).check_and_free();
      fbf::free(first);
      fbf::free(second);
    });
  }
  audit_empty();
}

FRESH_TEST(HeldRuns, ServeNoOtherLengthThatSharesTheirPlace) {
  fbf::free(alloc(16));
  for (const size_t size :
       {4 * kMiB, 2 * kMiB, 2 * kMiB + 1, 2 * kMiB + 9000, 8 * kMiB - 68 * kKiB,
        8 * kMiB - 64 * kKiB, 16 * kMiB, 3 * kMiB}) {
    const Block block = make_block(size);
    EXPECT_EQ(usable_size(block.start()), good_size(size));
    audit({block});
    block.check_and_free();
  }
  audit_empty();
}

FRESH_TEST(HeldRuns, ServeOtherSizesOfTheirLengthAndAreClearedForCalloc) {
  fbf::free(alloc(16));
  char* const start = make_block(200 * kKiB).start();
  fbf::free(start);
  for (const size_t size : {240 * kKiB, 196 * kKiB, 200 * kKiB}) {
    ASSERT_EQ(fbf_calloc(size, 1), start);
    check_zeroed(start, size);
    const Block block(start, size);
    audit({block});
    fbf::free(start, size);
  }
  EXPECT_DEATH(fbf::free(start), "double free");
  audit_empty();
}

FRESH_TEST(HeldRuns, ServeAnyThreadAndSizeBeforeTheHeapGrows) {
  set_purge_delay(std::chrono::milliseconds(-1));
  set_huge_pages(false);
  const Sleeper holder([] {
    fbf::free(alloc(16));
    make_block(kMiB).check_and_free();
  });
  const size_t before = committed_bytes();
  Blocks blocks = make_blocks(1024, 900);
  EXPECT_EQ(committed_bytes(), before);
  check_and_free(blocks);
}

FRESH_TEST(HeldRuns, GoBackWhileTheirThreadSleeps) {
  set_purge_delay(std::chrono::milliseconds(1));
  const Sleeper holder([] {
    fbf::free(alloc(16));
    make_block(kMiB).check_and_free();
  });
  EXPECT_TRUE(eventually([] {
    make_block(16).check_and_free();
    return committed_bytes() < kMiB / 2;
  }));
}

FRESH_TEST(QuickCalls, ACallocOfAPageAndAFreeOfNull) {
  expect_quick([] {
    void* const start = fbf_calloc(1, 4096);
    check_zeroed(start, 4096);
    Block(start, 4096).check_and_free();
    fbf::free(nullptr);
  });
}

}  // namespace
}  // namespace fbf::stress

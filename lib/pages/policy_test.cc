// The policy for huge pages, on made-up programs and with no call to the
// kernel.

#include "gtest/gtest.h"
#include "lib/pages/huge_policy.h"

namespace fbf::internal {
namespace {

constexpr size_t kMiB = size_t{1} << 20;

// A thread whose heap grows by one huge page's worth at a time.
struct Grower {
  // It touches `percent` of the pages. Returns the MiB that were made huge.
  size_t grow(size_t mib, size_t percent, Use use = Use::kUnknown) {
    constexpr size_t kStep = 2 * kMiB;
    size_t huge = 0;
    for (size_t done = 0; done < mib * kMiB; done += kStep, heap += kStep) {
      const HugePages verdict = policy.consider(use, heap + kStep, [&] {
        ++readings;
        return faults;
      });
      if (verdict == HugePages::kYes) {
        policy.note_huge_pages(use, kStep);
        huge += kStep;
        ++faults;
      } else {
        policy.note_small_pages(kStep);
        faults += kStep / 4096 * percent / 100;
      }
    }
    return huge / kMiB;
  }

  HugePagePolicy policy = {};
  size_t heap = 0;
  size_t faults = 0;
  size_t readings = 0;
};

TEST(HugePagePolicy, ADenseHeapEarnsThemAndIsSeldomMeasured) {
  Grower thread;
  EXPECT_EQ(thread.grow(2, 100), 0U);
  EXPECT_GE(thread.grow(1000, 100), 900U);
  EXPECT_LT(thread.readings, 100U);
}

// With no page fault to show, it is as if getrusage() were refused.
TEST(HugePagePolicy, ASparseHeapGetsNone) {
  for (const size_t percent : {0, 5, 60}) {
    EXPECT_EQ(Grower().grow(1000, percent), 0U) << percent;
  }
}

TEST(HugePagePolicy, AChangeOfHabitsWastesOneGrantAndCanBeUndone) {
  for (const size_t mib : {10, 100, 4000}) {
    Grower thread;
    thread.grow(mib, 100);
    EXPECT_LE(thread.grow(1000, 1), std::max<size_t>(16, mib / 8 + 2)) << mib;
    EXPECT_GE(thread.grow(200, 100), 150U) << mib;
  }
}

TEST(HugePagePolicy, AThreadThatMixesBothGetsNone) {
  Grower thread;
  thread.heap = 100 * kMiB;
  size_t huge = 0;
  for (int round = 0; round < 100; ++round) {
    huge += thread.grow(2, 1);
    huge += thread.grow(4, 100);
  }
  EXPECT_EQ(huge, 0U);
}

TEST(HugePagePolicy, AKnownUseNeedsNoProof) {
  Grower thread;
  EXPECT_EQ(thread.grow(2, 100, Use::kFilled), 0U) << "The heap is too small.";
  EXPECT_EQ(thread.grow(20, 100, Use::kSparse), 0U);
  EXPECT_EQ(thread.grow(20, 0, Use::kFilled), 20U);
}

}  // namespace
}  // namespace fbf::internal

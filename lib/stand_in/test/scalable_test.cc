// A program that knows only oneTBB.

#define TBB_PREVIEW_MEMORY_POOL 1

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lib/stand_in/test/on_fbf.h"
#include "oneapi/tbb/concurrent_vector.h"
#include "oneapi/tbb/memory_pool.h"
#include "oneapi/tbb/parallel_for.h"
#include "oneapi/tbb/scalable_allocator.h"
#include "oneapi/tbb/tbb_allocator.h"

namespace fbf::test {
namespace {

int error_of(const void* block) {
  return block == nullptr ? std::exchange(errno, 0) : -1;
}

TEST(Scalable, ServesTheDefaultAllocatorsOfTheContainers) {
  tbb::concurrent_vector<int> shared;
  tbb::parallel_for(0, 10'000, [&](int number) { shared.push_back(number); });
  const std::vector<int, tbb::tbb_allocator<int>> plain(10);
  const std::vector<int, tbb::scalable_allocator<int>> scalable(10);
  EXPECT_EQ(is_on_fbf(&shared.back()), expects_fbf());
  EXPECT_EQ(is_on_fbf(plain.data()), expects_fbf());
  EXPECT_EQ(is_on_fbf(scalable.data()), expects_fbf());
}

TEST(Scalable, KeepsContentsAndAlignmentThroughEveryResize) {
  for (const size_t alignment : {8, 64, 4096, 1 << 20}) {
    char* block = nullptr;
    const auto resize = [&](size_t size) {
      const bool is_new = block == nullptr;
      block =
          static_cast<char*>(scalable_aligned_realloc(block, size, alignment));
      ASSERT_TRUE(is_aligned(block, alignment)) << size;
      ASSERT_GE(scalable_msize(block), size);
      ASSERT_TRUE(is_new || *block == 7);
      *block = 7;
    };
    for (const size_t size : kSizes) resize(std::min<size_t>(size, 1 << 20));
    resize(100);
    scalable_aligned_free(block);
  }
}

TEST(Scalable, CallocClearsAUsedBlock) {
  scalable_free(std::memset(scalable_malloc(800), 1, 800));
  auto* const block = static_cast<char*>(scalable_calloc(100, 8));
  EXPECT_EQ(std::count(block, block + 800, 0), 800);
  scalable_free(block);
}

TEST(Scalable, FollowsTheRulesForZeroSizes) {
  void* block = scalable_malloc(0);
  EXPECT_NE(block, nullptr);
  errno = 0;
  EXPECT_EQ(error_of(scalable_realloc(block, 0)), 0);
  EXPECT_EQ(error_of(scalable_aligned_realloc(scalable_malloc(8), 0, 64)), 0);
  EXPECT_EQ(error_of(scalable_aligned_malloc(0, 64)), EINVAL);
  EXPECT_NE(block = scalable_realloc(nullptr, 0), nullptr);
  scalable_free(block);
  ASSERT_EQ(scalable_posix_memalign(&block, 64, 0), 0);
  scalable_free(block);
  scalable_free(nullptr);
  EXPECT_EQ(scalable_msize(nullptr), 0U);
  EXPECT_EQ(errno, EINVAL);
}

TEST(Scalable, RefusesBadAlignmentsAndSizesAndLosesNothing) {
  constexpr size_t kVast = SIZE_MAX / 4;
  auto* const block = static_cast<char*>(scalable_malloc(8));
  *block = 7;
  void* result = block;
  for (const size_t alignment : {0, 3, 24}) {
    EXPECT_EQ(error_of(scalable_aligned_malloc(8, alignment)), EINVAL);
    EXPECT_EQ(error_of(scalable_aligned_realloc(block, 0, alignment)), EINVAL);
    EXPECT_EQ(scalable_posix_memalign(&result, alignment, 8), EINVAL);
  }
  EXPECT_EQ(scalable_posix_memalign(&result, 4, 8), EINVAL);
  EXPECT_EQ(scalable_posix_memalign(&result, 64, kVast), ENOMEM);
  EXPECT_EQ(result, block);
  EXPECT_EQ(error_of(scalable_malloc(kVast)), ENOMEM);
  EXPECT_EQ(error_of(scalable_calloc(kVast, 8)), ENOMEM);
  EXPECT_EQ(error_of(scalable_realloc(block, kVast)), ENOMEM);
  EXPECT_EQ(error_of(scalable_aligned_realloc(block, kVast, 64)), ENOMEM);
  EXPECT_EQ(*block, 7);
  scalable_free(block);
}

TEST(Scalable, ModesAndCommandsGiveMemoryBack) {
  constexpr size_t kBytes = 32 << 20;
  const auto committed = [] {
    return expects_fbf() ? call_by_name<size_t>("fbf_committed_bytes") : 0;
  };
  int other = 0;
  EXPECT_EQ(scalable_allocation_mode(TBBMALLOC_USE_HUGE_PAGES, 0),
            TBBMALLOC_OK);
  EXPECT_EQ(scalable_allocation_mode(TBBMALLOC_USE_HUGE_PAGES, 2),
            TBBMALLOC_INVALID_PARAM);
  EXPECT_EQ(scalable_allocation_mode(99, 0), TBBMALLOC_INVALID_PARAM);
  EXPECT_EQ(scalable_allocation_command(99, nullptr), TBBMALLOC_INVALID_PARAM);
  EXPECT_EQ(scalable_allocation_command(TBBMALLOC_CLEAN_ALL_BUFFERS, &other),
            TBBMALLOC_INVALID_PARAM);

  scalable_free(scalable_malloc(kBytes));
  EXPECT_EQ(scalable_allocation_command(TBBMALLOC_CLEAN_ALL_BUFFERS, nullptr),
            TBBMALLOC_OK);
  EXPECT_LT(committed(), kBytes);
  EXPECT_EQ(
      scalable_allocation_command(TBBMALLOC_CLEAN_THREAD_BUFFERS, nullptr),
      TBBMALLOC_NO_EFFECT);
  scalable_free(scalable_malloc(2000));
  EXPECT_EQ(
      scalable_allocation_command(TBBMALLOC_CLEAN_THREAD_BUFFERS, nullptr),
      expects_fbf() ? TBBMALLOC_OK : TBBMALLOC_NO_EFFECT);

  scalable_free(scalable_malloc(kBytes));
  EXPECT_EQ(scalable_allocation_mode(TBBMALLOC_SET_SOFT_HEAP_LIMIT, 1 << 20),
            TBBMALLOC_OK);
  EXPECT_LT(committed(), kBytes);
  scalable_allocation_mode(TBBMALLOC_SET_SOFT_HEAP_LIMIT, 0);
}

TEST(Scalable, APoolWorksOrSaysWhyNot) {
  using Pool = tbb::memory_pool<std::allocator<char>>;
  if (!expects_fbf()) {
    EXPECT_NE(Pool().malloc(8), nullptr);
    return;
  }
  testing::internal::CaptureStderr();
  EXPECT_THROW(Pool(), std::runtime_error);
  EXPECT_NE(
      testing::internal::GetCapturedStderr().find("need the real tbbmalloc"),
      std::string::npos);
}

}  // namespace
}  // namespace fbf::test

// A program that links jemalloc, and mixes its calls with the standard ones.

#include <jemalloc/jemalloc.h>
#include <malloc.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <new>

#include "gtest/gtest.h"
#include "lib/stand_in/test/on_fbf.h"

namespace fbf::test {
namespace {

bool is_zero(const void* block, size_t from, size_t to) {
  const char* const bytes = static_cast<const char*>(block);
  return std::all_of(bytes + from, bytes + to,
                     [](char byte) { return byte == 0; });
}

TEST(Allocx, SharesOneHeapWithMallocAndNew) {
  void* const block = mallocx(100, 0);
  char* const array = new char[100];
  char* const unthrown = new (std::nothrow) char;
  for (const void* const each :
       {block, static_cast<void*>(array), static_cast<void*>(unthrown)})
    EXPECT_EQ(is_on_fbf(each), expects_fbf());
  std::free(block);
  delete[] array;
  delete unthrown;
  sdallocx(std::malloc(100), 100, 0);
  dallocx(std::realloc(mallocx(8, MALLOCX_TCACHE_NONE | MALLOCX_ARENA(0)), 800),
          0);
}

TEST(Allocx, NallocxForetellsTheUsableSize) {
  for (const size_t size : kSizes) {
    for (const size_t alignment : {1, 64, 128, 4096, 1 << 20}) {
      const int flags = MALLOCX_ALIGN(alignment);
      void* const block = mallocx(size, flags);
      ASSERT_TRUE(is_aligned(block, alignment));
      const size_t usable = sallocx(block, flags);
      EXPECT_EQ(nallocx(size, flags), usable) << size << " " << alignment;
      EXPECT_EQ(nallocx(usable, flags), usable) << size << " " << alignment;
      EXPECT_EQ(malloc_usable_size(block), usable);
      sdallocx(block, usable, flags);
    }
  }
  const volatile size_t vast = SIZE_MAX - 100;
  EXPECT_EQ(nallocx(vast, 0), 0U);
  EXPECT_EQ(mallocx(vast, MALLOCX_ZERO), nullptr);
}

TEST(Allocx, NallocxHoldsAfterALargeBlockShrinks) {
  for (const size_t size : {70'000, 100'000, 126'000, 200'000}) {
    void* const block = rallocx(mallocx(300'000, 0), size, 0);
    EXPECT_GE(sallocx(block, 0), nallocx(size, 0)) << size;
    dallocx(block, 0);
  }
}

TEST(Allocx, ZeroCoversEveryUsableByteThatIsNew) {
  for (const int alignment : {0, MALLOCX_ALIGN(256)}) {
    for (const size_t size : {24, 130, 5000, 70'000, 200'000}) {
      for (const size_t used : {size, 3 * size}) {
        void* const dirty = mallocx(used, alignment);
        dallocx(std::memset(dirty, 1, sallocx(dirty, 0)), 0);
      }
      auto* block = static_cast<char*>(mallocx(size, alignment | MALLOCX_ZERO));
      const size_t before = sallocx(block, 0);
      EXPECT_TRUE(is_zero(block, 0, before)) << size;
      std::memset(block, 7, before);
      block = static_cast<char*>(
          rallocx(block, 3 * size + 256, alignment | MALLOCX_ZERO));
      EXPECT_TRUE(is_aligned(block, alignment != 0 ? 256 : 16));
      EXPECT_EQ(block[before - 1], 7);
      EXPECT_TRUE(is_zero(block, before, sallocx(block, 0))) << size;
      dallocx(block, 0);
    }
  }
}

TEST(Allocx, XallocxNeverMovesABlock) {
  for (const size_t size : kSizes) {
    auto* const block = static_cast<char*>(mallocx(size, 0));
    block[size - 1] = 7;
    const size_t before = sallocx(block, 0);
    EXPECT_EQ(xallocx(block, size_t{1} << 50, 0, 0), before);
    const size_t after = xallocx(block, size, size + 100, 0);
    EXPECT_GE(after, size);
    EXPECT_EQ(sallocx(block, 0), after);
    EXPECT_EQ(block[size - 1], 7);
    block[after - 1] = 1;
    dallocx(block, 0);
  }
}

TEST(Allocx, XallocxGrowsALargeBlockBackAndClearsThat) {
  constexpr size_t kBytes = 4 << 20;
  void* const block = std::memset(mallocx(kBytes, 0), 1, kBytes);
  ASSERT_EQ(xallocx(block, kBytes / 4, 0, 0), kBytes / 4);
  ASSERT_EQ(xallocx(block, kBytes / 2, 0, MALLOCX_ZERO), kBytes / 2);
  EXPECT_TRUE(is_zero(block, kBytes / 4, kBytes / 2));
  dallocx(block, 0);
}

TEST(Allocx, OperatorNewStillRunsTheHandlerAndThrows) {
  static int calls;
  const volatile size_t vast = SIZE_MAX / 4;
  std::set_new_handler([] {
    if (++calls % 2 == 0) std::set_new_handler(nullptr);
  });
  EXPECT_THROW(operator delete(operator new(vast)), std::bad_alloc);
  EXPECT_EQ(calls, 2);
  EXPECT_EQ(operator new[](vast, std::nothrow), nullptr);
}

}  // namespace
}  // namespace fbf::test

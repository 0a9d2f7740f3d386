// A program that links gperftools, and mixes its calls with the standard ones.

#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <new>

#include "gtest/gtest.h"
#include "lib/stand_in/test/on_fbf.h"

// Its headers are in a package that cannot be installed beside libc++'s.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void* tc_malloc(size_t size);
void* tc_realloc(void* block, size_t size);
void* tc_memalign(size_t alignment, size_t size);
void* tc_newarray(size_t size);
void tc_delete_sized(void* block, size_t size);
void tc_free(void* block);
size_t tc_malloc_size(void* block);
size_t tc_nallocx(size_t size, int flags);
size_t MallocExtension_GetAllocatedSize(const void* block);
size_t MallocExtension_GetEstimatedAllocatedSize(size_t size);
int MallocExtension_GetOwnership(const void* block);
int MallocExtension_GetNumericProperty(const char* name, size_t* value);
void MallocExtension_GetStats(char* buffer, int bytes);
void MallocExtension_MarkThreadIdle();
void MallocExtension_MarkThreadBusy();
void MallocExtension_ReleaseFreeMemory();
}
// NOLINTEND(readability-identifier-naming)

namespace fbf::test {
namespace {

TEST(Gperftools, SharesOneHeapWithMallocAndNew) {
  void* const block = tc_realloc(tc_malloc(10), 100);
  void* const array = tc_newarray(100);
  void* const aligned = tc_memalign(4096, 100);
  for (const void* const each : {block, array, aligned})
    EXPECT_EQ(is_on_fbf(each), expects_fbf());
  EXPECT_TRUE(is_aligned(aligned, 4096));
  std::free(block);
  operator delete[](array);
  std::free(aligned);
  tc_free(std::malloc(100));
  tc_delete_sized(operator new(100), 100);
}

TEST(Gperftools, KnowsTheSizeOfAnyBlock) {
  void* const block = std::malloc(130);
  const size_t usable = tc_malloc_size(block);
  EXPECT_GE(usable, 130U);
  EXPECT_EQ(tc_nallocx(130, 0), usable);
  EXPECT_EQ(MallocExtension_GetAllocatedSize(block), usable);
  EXPECT_EQ(MallocExtension_GetEstimatedAllocatedSize(130), usable);
  EXPECT_EQ(MallocExtension_GetOwnership(block), 1);
  EXPECT_EQ(MallocExtension_GetOwnership(&usable), 2);
  std::free(block);
}

TEST(Gperftools, GivesFiguresAndMemoryBack) {
  constexpr size_t kBytes = 32 << 20;
  const auto property = [](const char* name) {
    size_t value = 0;
    EXPECT_NE(MallocExtension_GetNumericProperty(name, &value), 0) << name;
    return value;
  };
  const auto held = [&] {
    return property("generic.heap_size") -
           property("tcmalloc.pageheap_unmapped_bytes");
  };
  MallocExtension_MarkThreadIdle();
  MallocExtension_MarkThreadBusy();
  void* const block = std::memset(std::malloc(kBytes), 1, kBytes);
  EXPECT_NEAR(property("generic.current_allocated_bytes"), kBytes,
              kBytes * 0.05);
  EXPECT_GE(held(), kBytes);
  std::free(block);
  MallocExtension_ReleaseFreeMemory();
  EXPECT_LT(held(), kBytes);
  char text[4096] = {};
  MallocExtension_GetStats(text, sizeof text);
  EXPECT_NE(std::strstr(text, expects_fbf() ? "bytes live" : "MALLOC"),
            nullptr);
}

}  // namespace
}  // namespace fbf::test

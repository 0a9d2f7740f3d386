// Arrays that are read in step start at different offsets in their pages.

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "fbf/allocator.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"

namespace fbf::stress {
namespace {

constexpr size_t kColumns = 64;
constexpr size_t kLine = 64;
constexpr size_t kSets = 64;

size_t set_of(const void* start) {
  return reinterpret_cast<uintptr_t>(start) / kLine % kSets;
}

// The most columns that compete for one set of a cache with 4 KiB a way.
template <class Alloc>
size_t fullest_set(Alloc alloc_column) {
  std::array<size_t, kSets> columns = {};
  std::vector<void*> starts(kColumns);
  for (void*& start : starts) ++columns[set_of(start = alloc_column())];
  for (void* const start : starts) fbf::free(start);
  return *std::max_element(columns.begin(), columns.end());
}

FRESH_TEST(Stagger, ColumnsOfAnySizeFitInTheWaysOfACache) {
  set_huge_pages(false);
  for (size_t size = 4 * kKiB; size <= 4 * kMiB;
       size += std::max(4 * kKiB, size / 32 / kKiB * 4 * kKiB)) {
    EXPECT_LE(fullest_set([=] { return alloc(size); }), 8U) << size;
    trim();
  }
  audit_empty();
}

FRESH_TEST(Stagger, WhicheverCallMakesThem) {
  for (const size_t size : {16 * kKiB, 64 * kKiB, 256 * kKiB, 16 * kMiB}) {
    SCOPED_TRACE(size);
    EXPECT_LE(fullest_set([=] { return fbf_calloc(size, 1); }), 8U);
    EXPECT_LE(fullest_set([=] { return fbf_realloc(alloc(8), size); }), 8U);
    EXPECT_LE(fullest_set([=] { return fbf_aligned_alloc(64, size); }), 8U);
    EXPECT_LE(
        fullest_set([=] { return allocator<float>().allocate(size / 4); }), 8U);
  }
  audit_empty();
}

FRESH_TEST(Stagger, ABlockKeepsItsBytesAndItsLeadAsItBecomesAMapping) {
  Block block = make_block(20 * kMiB);
  const size_t set = set_of(block.start());
  ASSERT_NE(set, 0U);
  for (const size_t size : {kGiantSize, 2 * kGiantSize, 16 * kMiB, 9 * kMiB}) {
    void* const start = fbf::realloc(block.start(), size);
    ASSERT_EQ(set_of(start), set);
    block.check_copy(start, std::min(size, block.size()));
    block = Block(start, usable_size(start));
    ASSERT_GE(block.size(), size);
    audit({block});
  }
  EXPECT_DEATH(fbf::free(block.start() - set * kLine), "interior");
  block.check_and_free();
  EXPECT_DEATH(fbf::free(block.start()), "double free");
  audit_empty();
}

FRESH_TEST(Stagger, TheLeadIsNoBlock) {
  const Block run = make_block(kMiB);
  EXPECT_DEATH(fbf::free(run.start() - set_of(run.start()) * kLine),
               "interior");
}

FRESH_TEST(Stagger, ARunDoesWithoutOneAtTheMemoryLimit) {
  set_memory_limit(kMiB);
  make_block(kMiB).check_and_free();
}

}  // namespace
}  // namespace fbf::stress

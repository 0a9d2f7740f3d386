// The table and the cache of mappings, on addresses that nothing is mapped at.
// The linker sends munmap() here.

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <map>
#include <random>

#include "fbf/internal/bits.h"
#include "gtest/gtest.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/mapping_table.h"
#include "lib/large/new_block.h"
#include "lib/os/pages.h"

namespace fbf::internal {
namespace {

constexpr size_t kMiB = size_t{1} << 20;
size_t unmapped_bytes = 0;

extern "C" int __wrap_munmap(void* /*start*/, size_t bytes) {
  unmapped_bytes += bytes;
  return 0;
}

// One leaf of the table ends 1 GiB from here.
char* at(size_t offset) {
  return reinterpret_cast<char*>((uintptr_t{1} << 46) - 1024 * kMiB + offset);
}

TEST(MappingTable, AgreesWithASortedMap) {
  std::mt19937_64 random(1);
  std::map<char*, MappedBlock> model;
  const auto expect_found = [&](char* address) {
    MappedBlock expected;
    if (auto after = model.upper_bound(address); after != model.begin()) {
      if (address < (--after)->second.end()) expected = after->second;
    }
    const MappedBlock found = find_mapped_block(address);
    ASSERT_EQ(found.bytes, expected.bytes);
    ASSERT_TRUE(found.bytes == 0 || (found.start == expected.start &&
                                     found.shrunk == expected.shrunk));
  };
  for (int step = 0; step < 4000 && !HasFailure(); ++step) {
    MappedBlock block = {
        {at(round_down(random() % (2048 * kMiB), 4096)),
         kLargeBytes + (random() % 200 >> step % 8) * 2 * kMiB},
        random() % 2 == 0};
    const auto next = model.lower_bound(block.end());
    if (next != model.begin() && std::prev(next)->second.end() > block.start) {
      block = model.extract(std::prev(next)).mapped();
      update_mapped_block(block, {{block.start, 0}});
      EXPECT_TRUE(find_mapped_block(block.start).start == block.start)
          << "A double free would be called foreign.";
    } else {
      TableRoom().record(block);
      model[block.start] = block;
    }
    for (char* const address : {block.start - 1, block.start, block.end() - 1,
                                block.end(), at(random() % (2500 * kMiB))}) {
      expect_found(address);
    }
    ASSERT_EQ(large_block_count.value(), model.size());
  }
  EXPECT_EQ(find_mapped_block(nullptr).bytes, 0U);
  EXPECT_EQ(find_mapped_block(reinterpret_cast<void*>(UINTPTR_MAX)).bytes, 0U);
}

class MappingCache : public testing::Test {
 protected:
  void SetUp() override {
    if (os::address_space_is_limited()) GTEST_SKIP() << "Nothing is cached.";
    sweep(Scope::kAll);
    unmapped_bytes = 0;
  }

  // These two count in MiB.
  static void cache(size_t offset, size_t length) {
    cache_or_unmap({at(offset * kMiB), length * kMiB});
  }
  static bool gives(size_t wanted, size_t offset, size_t length) {
    const Mapping taken = take_cached_mapping(wanted * kMiB);
    return taken.start == at(offset * kMiB) && taken.bytes == length * kMiB;
  }

  static size_t sweep(Scope scope) {
    Purge purge = {scope};
    EXPECT_TRUE(sweep_cached_mappings(purge));
    return purge.bytes;
  }
};

TEST_F(MappingCache, GivesTheShortestThatFitsOrElseTheLongest) {
  cache(0, 300);
  cache(1000, 20);
  cache(2000, 100);
  EXPECT_TRUE(gives(60, 2000, 60));
  EXPECT_TRUE(gives(40, 2060, 40));
  EXPECT_TRUE(gives(500, 0, 300));
  EXPECT_TRUE(gives(500, 1000, 20));
  EXPECT_EQ(take_cached_mapping(kLargeBytes).bytes, 0U);
  EXPECT_EQ(unmapped_bytes, 0U);
}

TEST_F(MappingCache, JoinsOnlyWhatItHasCutApart) {
  cache(0, 60);
  cache(60, 10);
  for (const size_t length : {50, 30}) {
    ASSERT_TRUE(gives(length, 0, length));
    cache(0, length);
  }
  EXPECT_TRUE(gives(70, 0, 60));
}

TEST_F(MappingCache, GivesOnlyAnAlignedMapping) {
  cache(2, 20);
  cache(64, 30);
  EXPECT_EQ(take_cached_mapping(20 * kMiB, 64 * kMiB).start, at(64 * kMiB));
  EXPECT_EQ(take_cached_mapping(20 * kMiB, 64 * kMiB).start, nullptr);
}

TEST_F(MappingCache, APartAgesHoweverOftenTheRestIsReused) {
  cache(0, 900);
  for (int round = 0; round < 2; ++round) {
    cache_or_unmap(take_cached_mapping(300 * kMiB));
    sweep(Scope::kIdle);
  }
  EXPECT_EQ(cached_mapping_bytes(), 300 * kMiB);
}

TEST_F(MappingCache, HoldsItsLimitOrOneMapping) {
  for (size_t index = 0; index < 5; ++index) cache(1000 * index, 300);
  EXPECT_EQ(cached_mapping_bytes(), kMostCachedBytes);
  cache(10'000, 3000);
  EXPECT_EQ(cached_mapping_bytes(), 3000 * kMiB);
  cache(20'000, 20);
  EXPECT_EQ(cached_mapping_bytes(), kMostCachedBytes);
  EXPECT_EQ(unmapped_bytes + kMostCachedBytes, 4520 * kMiB);
}

TEST_F(MappingCache, UnmapsWhatItHasNoPlaceFor) {
  for (size_t index = 0; index < 40; ++index) cache(100 * index, 20);
  EXPECT_GT(unmapped_bytes, 0U);
  EXPECT_EQ(cached_mapping_bytes() + unmapped_bytes, 800 * kMiB);
}

TEST_F(MappingCache, ASweepTakesWhatTheOneBeforeHasSeen) {
  cache(0, 20);
  EXPECT_EQ(sweep(Scope::kIdle), 0U);
  cache(100, 30);
  EXPECT_EQ(sweep(Scope::kIdle), 20 * kMiB);
  EXPECT_EQ(sweep(Scope::kIdle), 30 * kMiB);
  EXPECT_EQ(unmapped_bytes, 50 * kMiB);
}

TEST_F(MappingCache, ASweepStopsWhenItHasNoTime) {
  cache(0, 4000);
  Purge late = {Scope::kAll, os::Deadline::after_us(0)};
  EXPECT_FALSE(sweep_cached_mappings(late));
  EXPECT_EQ(cached_mapping_bytes(), 4000 * kMiB);
}

TEST_F(MappingCache, AnEvictionTakesNoMoreThanItMust) {
  cache(0, 20);
  cache(100, 30);
  evict_cached_mappings(25 * kMiB);
  EXPECT_EQ(unmapped_bytes, 26 * kMiB);
  EXPECT_EQ(cached_mapping_bytes(), 24 * kMiB);
}

}  // namespace
}  // namespace fbf::internal

// Memory that changes use, is scattered, or runs out.

#include <sys/resource.h>

#include <cerrno>
#include <cstring>
#include <utility>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"

namespace fbf::stress {
namespace {

// Returns the bytes that it got before the first refusal, and frees them.
size_t exhaust(size_t size, size_t enough) {
  std::vector<void*> blocks;
  blocks.reserve(enough / size + 1);
  errno = 0;
  while (blocks.size() * size < enough) {
    void* const block = alloc(size);
    if (block == nullptr) break;
    blocks.push_back(block);
  }
  EXPECT_EQ(errno, ENOMEM) << size;
  free_batch(blocks.data(), blocks.size());
  return blocks.size() * size;
}

FRESH_TEST(Hazard, ShiftFromOneSizeToAnother) {
  constexpr size_t kBytes = 32 * kMiB;
  set_purge_delay(std::chrono::milliseconds(-1));
  const size_t resident = resident_bytes();
  for (const size_t size : {256, 4096, 64 << 10, 512 << 10, 8 << 20, 1024}) {
    std::vector<void*> blocks(kBytes / size);
    for (void*& block : blocks) block = std::memset(alloc(size), 1, size);
    EXPECT_LT(resident_bytes_above(resident), kBytes * 3 / 2) << size;
    free_batch(blocks.data(), blocks.size());
  }
  EXPECT_LT(stats().peak_committed_bytes, kBytes * 3 / 2);
}

// faults_test fails each mmap() in turn.
FRESH_TEST(Hazard, AddressSpaceOf256MiB) {
  constexpr size_t kLimit = 256 * kMiB;
  const rlimit limit = {kLimit, kLimit};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &limit), 0);
  const Block survivor = make_block(100);
  // Each size can have what the one before it has freed.
  for (const size_t size : {4096, 16 << 20, 1 << 20, 8 << 20, 512}) {
    EXPECT_GT(exhaust(size, kLimit), kLimit / 2) << size;
    audit({survivor});
  }
  survivor.check_and_free();
  audit_empty();
}

FRESH_TEST(Hazard, AlternateBlocksFreedAcrossManyGiB) {
  constexpr size_t kDefaultMaxMapCount = 65530;
  constexpr size_t kBytes = size_t{8} << 30;
  set_huge_pages(false);  // The blocks are never touched.
  for (const size_t size : {64 << 10, 256 << 10, 5 << 20, 16 << 20}) {
    std::vector<void*> blocks(kBytes / size);
    ASSERT_EQ(alloc_batch(size, blocks.data(), blocks.size()), blocks.size());
    for (size_t index = 0; index < blocks.size(); index += 2) {
      fbf::free(std::exchange(blocks[index], nullptr));
    }
    EXPECT_GT(trim(), 0U);
    EXPECT_LT(mapping_count(), kDefaultMaxMapCount / 32) << size;
    free_batch(blocks.data(), blocks.size());
  }
}

FRESH_TEST(Hazard, MemoryLimitBelowTheFirstReservation) {
  constexpr size_t kLimit = 256 * kKiB;
  set_memory_limit(kLimit);
  const size_t resident = resident_bytes();
  EXPECT_EQ(exhaust(16 * kMiB, 16 * kMiB), 0U);
  EXPECT_EQ(exhaust(kMiB, kMiB), 0U);
  for (const size_t size : {64, 4096, 100'000, 200'000}) {
    const size_t bytes = exhaust(size, 2 * kLimit);
    EXPECT_GT(bytes, kLimit / 2) << size;
    EXPECT_LE(bytes, kLimit) << size;
  }
  Blocks blocks = make_blocks(4096, kLimit / 4096);
  EXPECT_LE(stats().peak_committed_bytes, kLimit);
  EXPECT_LT(resident_bytes_above(resident), 2 * kLimit);
  check_and_free(blocks);
}

}  // namespace
}  // namespace fbf::stress

// The usual start of a real-time program, through the malloc replacement: after
// it, allocating causes no page fault.

#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <cstring>
#include <iterator>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"

namespace fbf::stress {
namespace {

void* used_block(size_t size) {
  void* volatile const block = std::malloc(size);
  return std::memset(block, 1, size);
}

bool may_lock(size_t bytes) {
  void* const probe = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const bool locked = mlock2(probe, bytes, MLOCK_ONFAULT) == 0;
  munmap(probe, bytes);
  return locked;
}

void expect_no_faults_after_prefault(size_t bytes) {
  constexpr size_t kSizes[] = {40, 700, 5000, 30'000, 150'000};
  static void* blocks[12'000];
  const size_t count = bytes / 2 / 40'000;
  ASSERT_LE(count, std::size(blocks));
  set_purge_delay(std::chrono::milliseconds(1));
  ASSERT_EQ(mallopt(M_MMAP_MAX, 0) + mallopt(M_TRIM_THRESHOLD, -1), 2);
  ASSERT_EQ(mlockall(MCL_CURRENT | MCL_FUTURE), 0);
  void* volatile const whole = used_block(bytes);
  std::free(whole);

  const size_t before = page_faults();
  for (size_t round = 0; round < 3; ++round) {
    for (size_t index = 0; index < count; ++index) {
      blocks[index] = used_block(kSizes[(index + round) % std::size(kSizes)]);
    }
    for (size_t index = 0; index < count; ++index) std::free(blocks[index]);
    usleep(10'000);
  }
  // The kernel may move a few pages.
  EXPECT_LE(page_faults() - before, 16U);
}

TEST(RealTime, NoPageFaultAfterAPrefault) {
  if (!may_lock(700 * kMiB)) GTEST_SKIP() << "RLIMIT_MEMLOCK is too low.";
  for (const size_t bytes : {40 * kMiB, 270 * kMiB}) {
    SCOPED_TRACE(bytes);
    in_child_process([&] { expect_no_faults_after_prefault(bytes); });
  }
}

// The thread would hold such a run, and not prepare it for small blocks.
TEST(RealTime, NorWhereTheSameBlockWasFreedBefore) {
  if (!may_lock(700 * kMiB)) GTEST_SKIP() << "RLIMIT_MEMLOCK is too low.";
  in_child_process([] {
    void* volatile const earlier = used_block(7 * kMiB);
    std::free(earlier);
    expect_no_faults_after_prefault(7 * kMiB);
  });
}

}  // namespace
}  // namespace fbf::stress

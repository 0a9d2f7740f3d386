#include <atomic>
#include <cstring>
#include <iterator>
#include <thread>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/os/sanitizer.h"

namespace {

TEST(Hazard, OverrunAndUseAfterFreeUnderAddressSanitizer) {
  if (!fbf::internal::sanitizer::checks_addresses()) GTEST_SKIP();
  void* const block = fbf::alloc(20);
  volatile char* const bytes = static_cast<char*>(block);
  bytes[19] = 1;
  EXPECT_DEATH(bytes[20] = 1, "AddressSanitizer");
  fbf::free(block);
  EXPECT_DEATH(bytes[0] = 1, "AddressSanitizer");
}

// Eight bytes have one byte of shadow, which is not updated atomically. If
// blocks that share one could poison it, two threads would race, and leave a
// live block poisoned.
TEST(Hazard, TinyNeighboursUnderAddressSanitizer) {
  if (!fbf::internal::sanitizer::checks_addresses()) GTEST_SKIP();
  for (const size_t size : {1, 2, 4, 12, 20}) {
    void* blocks[8];
    for (void*& block : blocks) block = fbf::alloc(size, std::align_val_t{1});
    for (size_t index = std::size(blocks) - 1; index != 0; --index) {
      fbf::free(blocks[index]);
      if (index * size % 8 == 0) continue;
      EXPECT_EQ(__asan_address_is_poisoned(blocks[index]), 0) << size;
    }
    fbf::free(blocks[0]);
  }
}

// Pages leave in other ranges than they came in.
TEST(Hazard, UnmappingInPartsUnderLeakSanitizer) {
  void* block = fbf::alloc(20 << 20);
  for (const size_t size : {300 << 20, 40 << 20}) {
    block = fbf::realloc(block, size);
    ASSERT_NE(block, nullptr);
  }
  fbf::free(block);
  EXPECT_GE(fbf::trim(), size_t{40} << 20);
}

// The flag is relaxed, so only the allocator orders the two threads' writes.
TEST(Hazard, ReuseOnAnotherThreadUnderThreadSanitizer) {
  for (const size_t size : {2048, 1 << 20, 257 << 20}) {
    fbf::trim();
    fbf::set_purge_delay(std::chrono::milliseconds(-1));
    void* const block = fbf::alloc(size);
    std::atomic<bool> freed{false};
    std::thread other([&] {
      fbf::free(std::memset(block, 1, 2048));
      freed.store(true, std::memory_order_relaxed);
    });
    while (!freed.load(std::memory_order_relaxed)) std::this_thread::yield();
    std::vector<void*> blocks;
    do {
      blocks.push_back(std::memset(fbf::alloc(size), 2, 2048));
    } while (blocks.back() != block && blocks.size() < 200);
    EXPECT_EQ(blocks.back(), block);
    other.join();
    fbf::free_batch(blocks.data(), blocks.size());
  }
}

}  // namespace

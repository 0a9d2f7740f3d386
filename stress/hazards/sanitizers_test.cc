#include <atomic>
#include <cstring>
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

// The flag is relaxed, so only the allocator orders the two threads' writes.
TEST(Hazard, ReuseOnAnotherThreadUnderThreadSanitizer) {
  for (const size_t size : {2048, 1 << 20, 5 << 20}) {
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

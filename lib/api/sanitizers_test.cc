// What a program built with a sanitizer sees of the heaps.

#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <iterator>
#include <thread>

#include "fbf/arena.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/os/sanitizer.h"

extern "C" __attribute__((weak)) int __lsan_do_recoverable_leak_check();

// Naming the frames of the expected reports would take seconds.
extern "C" const char* __asan_default_options() { return "symbolize=0"; }
extern "C" const char* __tsan_default_options() { return "symbolize=0"; }

namespace {

// Slots, runs and mappings, each with room to spare.
constexpr size_t kSizes[] = {20, 1001, 100001, (1 << 20) + 1, (32 << 20) + 1};

void write_at(void* block, ptrdiff_t offset) {
  static_cast<volatile char*>(block)[offset] = 1;
}

bool poisoned(void* block, size_t offset) {
  return __asan_address_is_poisoned(static_cast<char*>(block) + offset) != 0;
}

bool is_exactly(void* block, size_t size) {
  return __asan_region_is_poisoned(block, size) == nullptr &&
         poisoned(block, size);
}

class Asan : public testing::Test {
  void SetUp() override {
    if (!fbf::internal::sanitizer::checks_addresses()) GTEST_SKIP();
    // A sweep would unmap a freed mapping, and its poison goes with it.
    fbf::set_purge_delay(std::chrono::milliseconds(-1));
  }
};

TEST_F(Asan, ReportsOverrunsAndUseAfterFreeAtAnySize) {
  for (const size_t size : kSizes) {
    void* const block = fbf::alloc(size);
    write_at(block, size - 1);
    EXPECT_DEATH(write_at(block, size), "AddressSanitizer") << size;
    fbf::free(block);
    EXPECT_DEATH(write_at(block, 0), "AddressSanitizer") << size;
  }
}

TEST_F(Asan, KnowsTheSizeThatEachCallAskedFor) {
  for (const size_t size : kSizes) {
    for (void* block : {fbf_malloc(size), fbf_calloc(1, size),
                        fbf_aligned_alloc(256, size)}) {
      EXPECT_TRUE(is_exactly(block, size)) << size;
      void* const neighbour = fbf::alloc_near(size, block);
      EXPECT_TRUE(is_exactly(neighbour, size)) << size;
      fbf::free(neighbour);
      for (const size_t next : {size + 2, size - 2, 2 * size, size}) {
        block = fbf::realloc(block, next);
        EXPECT_TRUE(is_exactly(block, next)) << size << " to " << next;
      }
      std::memset(block, 1, fbf::usable_size(block));
      std::thread([=] { fbf::free(block); }).join();
      EXPECT_TRUE(poisoned(block, 0) && poisoned(block, size - 1)) << size;
    }
  }
}

TEST_F(Asan, ReportsUseAfterTheResetOfAnArena) {
  fbf::Arena arena;
  for (const size_t size : kSizes) {
    void* const block = arena.alloc(size);
    EXPECT_TRUE(is_exactly(block, size)) << size;
    arena.reset();
    EXPECT_TRUE(poisoned(block, 0) && poisoned(block, size - 1)) << size;
  }
}

TEST_F(Asan, ReportsAnOverrunOfAFullSlotIntoAFreeOne) {
  void* const block = fbf::alloc(96);
  EXPECT_DEATH(write_at(block, 96), "AddressSanitizer");
  fbf::free(block);
}

// Out of line, so that no register keeps the pointer.
FBF_NOINLINE void store_new_int(void* block) {
  std::thread([=] { *static_cast<int**>(block) = new int; }).join();
}

TEST_F(Asan, LeakCheckFollowsPointersInBlocks) {
  for (const size_t size : kSizes) {
    void* block = fbf::alloc(size);
    store_new_int(block);
    EXPECT_EQ(__lsan_do_recoverable_leak_check(), 0) << size;
    block = fbf::realloc(block, 3 * size);
    EXPECT_EQ(__lsan_do_recoverable_leak_check(), 0) << size;
    delete *static_cast<int**>(block);
    fbf::free(block);
  }
}

TEST_F(Asan, LeakCheckIgnoresPointersInFreedBlocks) {
  const auto leak = [] {
    void* const block = fbf::alloc(20);
    store_new_int(block);
    fbf::free(block);
    std::exit(0);
  };
  EXPECT_DEATH(leak(), "LeakSanitizer: detected");
}

// Each death test starts a new process, which reads the option.
class AsanHeap : public Asan {
 protected:
  AsanHeap() {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    setenv("FBF_ASAN_HEAP", "1", 1);
  }
  ~AsanHeap() override { unsetenv("FBF_ASAN_HEAP"); }
};

TEST_F(AsanHeap, ReportsWhatTightPackingHides) {
  const auto overrun_into_a_neighbour = [] {
    void* blocks[3];
    write_at(blocks[fbf::alloc_batch(32, blocks, 3) / 2], 32);
  };
  EXPECT_DEATH(overrun_into_a_neighbour(), "heap-buffer-overflow");

  const auto write_after_reuse = [] {
    void* const block = fbf::alloc(32);
    fbf::free(block);
    write_at(fbf::alloc(32), 0);
    write_at(block, 0);
  };
  EXPECT_DEATH(write_after_reuse(), "heap-use-after-free");

  const auto leak = [] {
    std::thread([] { write_at(fbf::alloc(32), 0); }).join();
    std::exit(0);
  };
  EXPECT_DEATH(leak(), "Direct leak of 32 byte");
}

TEST_F(AsanHeap, ServesACorrectProgram) {
  const auto run = [] {
    auto* block = static_cast<char*>(fbf_calloc(10, 10));
    block = static_cast<char*>(fbf::realloc(block, 200));
    void* const aligned = fbf::alloc_near(1, std::align_val_t{4096}, block);
    const bool right = block[99] == 0 && fbf::usable_size(block) == 200 &&
                       reinterpret_cast<uintptr_t>(aligned) % 4096 == 0 &&
                       fbf::owns(block + 199) && !fbf::owns(&block) &&
                       !fbf::owns(nullptr) &&
                       !fbf::owns(reinterpret_cast<void*>(UINTPTR_MAX / 2));
    fbf::free(aligned, 1);
    fbf::free(fbf::realloc(block, 0));
    std::exit(right && fbf::stats().reserved_bytes == 0 ? 0 : 1);
  };
  EXPECT_EXIT(run(), testing::ExitedWithCode(0), "^$");
}

// The threads meet through nothing but the allocator: they hand memory over by
// freeing, resizing and trimming, and hand trees over by exiting.
TEST(Tsan, SeesMemoryChangeHands) {
  const auto churn = [] {
    for (size_t round = 0; round < 40; ++round) {
      const size_t size = kSizes[round % std::size(kSizes)];
      void* block = std::memset(fbf_calloc(1, size), 1, 20);
      block = std::memset(fbf::realloc(block, size + size / 8), 2, 20);
      fbf::free(block);
      if (round % 7 == 0) fbf::trim();
    }
  };
  const size_t live = fbf::stats().live_bytes;
  std::thread threads[4];
  for (std::thread& thread : threads) thread = std::thread(churn);
  for (std::thread& thread : threads) thread.join();
  EXPECT_EQ(fbf::stats().live_bytes, live);
}

TEST(Tsan, StillReportsARaceOnABlock) {
  if (&__tsan_acquire == nullptr) GTEST_SKIP();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto race = [] {
    void* const block = fbf_calloc(1, 100);
    std::atomic<bool> written{false};
    std::thread other([&] {
      write_at(block, 0);
      written.store(true, std::memory_order_relaxed);
    });
    while (!written.load(std::memory_order_relaxed)) std::this_thread::yield();
    write_at(block, 0);
    other.join();
    std::exit(0);
  };
  EXPECT_DEATH(race(), "ThreadSanitizer: data race");
}

}  // namespace

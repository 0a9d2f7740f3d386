// Edges of sizes, alignments and pages. These also run under emulation, with 16
// and 64 KiB pages, 39-bit addresses and a baseline x86-64 CPU.

#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstring>
#include <list>
#include <new>
#include <set>
#include <vector>

#include "fbf/allocator.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "gtest/gtest.h"

namespace {

TEST(Hazard, PurgingSparesLiveBytesAtAnyPageSize) {
  const auto page = static_cast<size_t>(getpagesize());
  for (const size_t size : {size_t{48}, size_t{4000}, page, page + 16,
                            3 * page / 2, size_t{140'000}}) {
    std::vector<void*> blocks(48 * page / size + 8);
    const size_t apart = 5 * page / size + 2;
    for (void*& block : blocks) block = std::memset(fbf::alloc(size), 7, size);
    for (size_t index = 0; index < blocks.size(); ++index) {
      if (index % apart != 1) fbf::free(blocks[index]);
    }
    EXPECT_GE(fbf::trim(), 16 * page) << size;
    const std::vector<char> sevens(size, 7);
    for (size_t index = 1; index < blocks.size(); index += apart) {
      EXPECT_EQ(std::memcmp(blocks[index], sevens.data(), size), 0) << size;
      fbf::free(blocks[index]);
    }
    fbf::trim();
  }
}

// The model is the set of free slots.
template <class Pool>
void compare_with_model(size_t capacity) {
  Pool pool(1, capacity);
  char* const first = static_cast<char*>(pool.alloc());
  for (size_t index = 1; index < capacity; ++index) {
    ASSERT_EQ(pool.alloc(), first + index);
  }
  ASSERT_EQ(pool.alloc(), nullptr);
  std::set<char*> model;
  for (size_t step = 0; step < 300; ++step) {
    char* const slot = first + (capacity - 1 + step * 2111) % capacity;
    if (model.insert(slot).second) pool.free(slot);
  }
  for (char* const slot : model) ASSERT_EQ(pool.alloc(), slot);
  ASSERT_EQ(pool.alloc(), nullptr);
}

TEST(Hazard, CapacitiesAroundPowersOf64) {
  for (const size_t edge : {64, 4096, 262'144}) {
    for (const size_t count : {edge - 1, edge, edge + 1}) {
      SCOPED_TRACE(count);
      compare_with_model<fbf::Pool>(count);
      compare_with_model<fbf::ConcurrentPool>(count);
      if (edge > 4096) continue;

      std::vector<void*> blocks(count);
      ASSERT_EQ(fbf::alloc_batch(16, blocks.data(), count), count);
      EXPECT_EQ(std::set(blocks.begin(), blocks.end()).size(), count);
      EXPECT_EQ(fbf::stats().live_blocks, count);
      fbf::free_batch(blocks.data(), count);
      EXPECT_EQ(fbf::stats().live_blocks, 0U);
    }
  }
}

void expect_refused(const void* block) {
  EXPECT_EQ(block, nullptr);
  EXPECT_EQ(errno, ENOMEM);
  errno = 0;
}

TEST(Hazard, SizesThatOverflow) {
  constexpr size_t kHalf = SIZE_MAX / 2 + 1;
  for (const size_t size : {SIZE_MAX, SIZE_MAX - 15, SIZE_MAX - 65535, kHalf}) {
    expect_refused(fbf::alloc(size));
    expect_refused(fbf::alloc_near(size, nullptr));
    expect_refused(fbf_calloc(size, 2));
    for (const size_t alignment : {size_t{16}, size_t{65536}, kHalf}) {
      expect_refused(fbf::alloc(size, std::align_val_t{alignment}));
    }
    for (const size_t old_size : {100, 1 << 20, 16 << 20, 257 << 20}) {
      char* const block = static_cast<char*>(fbf::alloc(old_size));
      *block = 'x';
      expect_refused(fbf::realloc(block, size));
      EXPECT_EQ(*block, 'x');
      fbf::free(block, old_size);
    }
  }
  expect_refused(fbf::alloc(1, std::align_val_t{kHalf}));
  fbf::allocator<uint64_t> allocator;
  EXPECT_THROW(static_cast<void>(allocator.allocate(SIZE_MAX / 8 + 2)),
               std::bad_array_new_length);
  EXPECT_THROW(static_cast<void>(allocator.allocate(allocator.max_size())),
               std::bad_alloc);
}

template <size_t Alignment>
void expect_aligned() {
  struct alignas(Alignment) Wide {
    char byte;
  };
  const auto expect_all_aligned = [](const auto& container) {
    for (const Wide& wide : container) {
      // Hidden from the compiler, which would trust the type.
      const Wide* volatile address = &wide;
      EXPECT_EQ(reinterpret_cast<uintptr_t>(address) % Alignment, 0U);
    }
  };
  using Rebound = typename std::allocator_traits<
      fbf::allocator<char>>::template rebind_alloc<Wide>;
  expect_all_aligned(std::list<Wide, fbf::allocator<Wide>>(70));
  for (const size_t count : {1, 3, 9, 70}) {
    expect_all_aligned(std::vector<Wide, Rebound>(count));
  }
}

TEST(Hazard, OverAlignedTypes) {
  expect_aligned<128>();
  expect_aligned<4096>();
}

}  // namespace

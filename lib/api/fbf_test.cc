// Sizes, alignments, errors and statistics, and all of them against a model.

#include "fbf/fbf.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <map>
#include <random>
#include <thread>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lib/inspect/process_check.h"

namespace {

constexpr size_t kMiB = size_t{1} << 20;

uintptr_t address(const void* block) {
  return reinterpret_cast<uintptr_t>(block);
}

TEST(SizeClasses, TableAgreesWithFormulaAndRoundsLittle) {
  namespace in = fbf::internal;
  for (size_t size = 1; size <= in::kMaxSlotSize; ++size) {
    const size_t size_class = in::class_of(size);
    ASSERT_GE(in::slot_size_of(size_class), size);
    // No class is passed over.
    ASSERT_TRUE(size == 1 || in::class_of(size - 1) == size_class ||
                in::slot_size_of(in::class_of(size - 1)) == size - 1);
    ASSERT_LE(in::slot_size_of(size_class) - size, in::slack_of(size_class));
    ASSERT_LE(in::slot_size_of(size_class), size + size / 8);
    ASSERT_EQ(in::aligned_class(size), in::class_of(in::round_up(size, 16)));
    ASSERT_EQ(in::natural_class(size),
              in::class_of(in::round_up(size, in::natural_alignment(size))));
  }
}

TEST(SizeClasses, EachAlignmentDividesTheSlotsOfItsClasses) {
  namespace in = fbf::internal;
  for (size_t alignment = 1; alignment <= in::kGranule; alignment *= 2) {
    for (size_t size = alignment; size <= in::most_in_a_slot(alignment);
         size += alignment) {
      const size_t slot = in::slot_size_of(in::class_of(size, alignment));
      ASSERT_TRUE(slot % alignment == 0 && size <= slot &&
                  slot <= size + size / 8)
          << size << " aligned to " << alignment;
    }
  }
}

TEST(Alloc, AlignsAndRoundsAsPromised) {
  for (size_t size = 1; size < 40 * kMiB; size += 1 + size / 37) {
    char* block = static_cast<char*>(fbf::alloc(size));
    ASSERT_NE(block, nullptr);
    size_t alignment = 16;
    while (alignment > size) alignment /= 2;
    ASSERT_EQ(address(block) % alignment, 0U) << size;
    const size_t usable = fbf::usable_size(block);
    ASSERT_GE(usable, size);
    if (size > 128 && getpagesize() <= 16384) {
      ASSERT_LE(usable, size + size / 8);
    }
    block[0] = block[usable - 1] = 1;
    EXPECT_TRUE(fbf::owns(block + usable - 1));
    fbf::free(block, size);
  }
}

TEST(Alloc, PacksAsTightlyAsAlignmentAllows) {
  const auto usable = [](void* block) {
    const size_t bytes = fbf::usable_size(block);
    fbf::free(block);
    return bytes;
  };
  EXPECT_EQ(usable(fbf::alloc(1)), 1U);
  EXPECT_EQ(usable(fbf::alloc(3, std::align_val_t{1})), 3U);
  EXPECT_EQ(usable(fbf::alloc(20, std::align_val_t{4})), 20U);
  EXPECT_EQ(usable(fbf::alloc(24, std::align_val_t{8})), 24U);
  EXPECT_EQ(usable(fbf::alloc(24)), 32U);
}

// This must also compile under -Warray-bounds.
TEST(Alloc, TakesASizeThatTheCompilerKnowsToBeLarge) {
  const size_t size = 2 * kMiB + std::mt19937(1)() % kMiB;
  void* const block = fbf::alloc(size);
  EXPECT_GE(fbf::usable_size(block), size);
  fbf::free(block, size);
}

TEST(Alloc, HonoursEveryAlignment) {
  for (size_t alignment = 1; alignment <= 256 * kMiB; alignment *= 2) {
    for (const size_t size :
         {0UL, 1UL, 100UL, 5000UL, 200000UL, 5 * kMiB, 17 * kMiB}) {
      void* blocks[2];
      for (void*& block : blocks) {
        block = fbf::alloc(size, std::align_val_t{alignment});
        ASSERT_NE(block, nullptr);
        ASSERT_EQ(address(block) % alignment, 0U) << size;
        ASSERT_GE(fbf::usable_size(block), size);
      }
      EXPECT_NE(blocks[0], blocks[1]);
      for (void* block : blocks) fbf::free(block, size);
    }
  }
}

TEST(GoodSize, IsWhatABlockGets) {
  for (size_t size = 0; size < 600 * kMiB; size += 1 + size / 23) {
    void* const block = fbf::alloc(size);
    ASSERT_EQ(fbf::good_size(size), fbf::usable_size(block)) << size;
    fbf::free(block);
  }
  EXPECT_EQ(fbf::good_size(SIZE_MAX), 0U);
  fbf::trim();
}

TEST(AlignedRealloc, KeepsTheContentsThroughAnySizesAndAlignments) {
  std::mt19937 random(1);
  char* block = nullptr;
  size_t kept = 0;
  for (int step = 0; step < 300; ++step) {
    const size_t size = 1 + random() % (size_t{1} << random() % 22);
    const size_t alignment = size_t{1} << random() % 22;
    block = static_cast<char*>(
        fbf::realloc(block, size, std::align_val_t{alignment}));
    ASSERT_TRUE(block != nullptr && address(block) % alignment == 0);
    ASSERT_TRUE(kept == 0 || block[std::min(kept, size) - 1] == 7);
    std::memset(block, 7, kept = size);
  }
  EXPECT_EQ(fbf::realloc(block, 8, std::align_val_t{3}), nullptr);
  EXPECT_EQ(errno, EINVAL);
  fbf::free(block, kept);
}

TEST(AlignedRealloc, DoesNotLetTheKernelMoveABlockOutOfStep) {
  constexpr std::align_val_t kAlignment{64 * kMiB};
  void* block = fbf::alloc(16 * kMiB, kAlignment);
  void* const neighbour = fbf::alloc(kMiB, kAlignment);
  block = fbf::realloc(block, 100 * kMiB, kAlignment);
  EXPECT_EQ(address(block) % (64 * kMiB), 0U);
  fbf::free(block);
  fbf::free(neighbour);
}

TEST(Alloc, FailsWithErrnoAndKeepsTheOldBlock) {
  const auto error = [](void* block) {
    return block == nullptr ? std::exchange(errno, 0) : -1;
  };
  EXPECT_EQ(error(fbf::alloc(8, std::align_val_t{0})), EINVAL);
  EXPECT_EQ(error(fbf::alloc(24, std::align_val_t{24})), EINVAL);
  EXPECT_EQ(error(fbf::alloc_near(8, std::align_val_t{3}, nullptr)), EINVAL);
  EXPECT_EQ(error(fbf::alloc(8, std::align_val_t{1UL << 63})), ENOMEM);
  for (const size_t size : {SIZE_MAX, SIZE_MAX - 4095, SIZE_MAX / 2}) {
    EXPECT_EQ(error(fbf::alloc(size)), ENOMEM);
    EXPECT_EQ(error(fbf::alloc(size, std::align_val_t{4096})), ENOMEM);
    for (const size_t old_size : {10UL, kMiB, 16 * kMiB, 257 * kMiB}) {
      char* block = static_cast<char*>(fbf::alloc(old_size));
      block[old_size - 1] = 7;
      EXPECT_EQ(error(fbf::realloc(block, size)), ENOMEM);
      EXPECT_EQ(block[old_size - 1], 7);
      fbf::free(block, old_size);
    }
  }
}

TEST(Alloc, HugeBlocksGrowWithoutTouchingTheirPages) {
  constexpr size_t kSize = 512 * kMiB;
  char* block = static_cast<char*>(fbf::alloc(kSize));
  block[0] = 1;
  block[kSize - 1] = 2;
  block = static_cast<char*>(fbf::realloc(block, 2 * kSize));
  ASSERT_NE(block, nullptr);
  unsigned char resident = 1;
  ASSERT_EQ(mincore(block + kSize / 2, 1, &resident), 0);
  EXPECT_EQ(resident & 1, 0);
  EXPECT_EQ(block[0] + block[kSize - 1], 3);
  fbf::free(block, 2 * kSize);
}

TEST(Owns, IsSafeForAnyAddress) {
  const int local = 0;
  const std::vector<char> elsewhere(100);
  EXPECT_FALSE(fbf::owns(&local));
  EXPECT_FALSE(fbf::owns(elsewhere.data()));
  for (const uintptr_t wild : {0UL, 1UL, 1UL << 47, 1UL << 48, ~0UL}) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    EXPECT_FALSE(fbf::owns(reinterpret_cast<void*>(wild)));
  }
}

TEST(Alloc, ABlockThatNeededASweepTakesASizedFree) {
  constexpr size_t kSize = size_t{4} << 20;
  fbf::trim();
  fbf::set_memory_limit(fbf::committed_bytes() + kSize + kSize / 4);
  std::vector<void*> blocks(kSize / 1024);
  for (void*& block : blocks) block = fbf::alloc(1024);
  for (void* const block : blocks) fbf::free(block);
  void* const block = fbf::alloc(kSize);
  fbf::set_memory_limit(0);
  EXPECT_EQ(fbf::usable_size(block), fbf::good_size(kSize));
  fbf::free(block, kSize);
}

TEST(Batch, StopsAtTheMemoryLimit) {
  fbf::trim();
  const size_t limit = fbf::stats().committed_bytes + kMiB;
  fbf::set_memory_limit(limit);
  std::vector<void*> blocks(3000);
  const size_t count = fbf::alloc_batch(1024, blocks.data(), blocks.size());
  EXPECT_EQ(errno, ENOMEM);
  EXPECT_EQ(count, 1024U);
  EXPECT_LE(fbf::stats().committed_bytes, limit);
  fbf::free_batch(blocks.data(), count);
  // The same pages can then serve another size.
  void* large = fbf::alloc(kMiB);
  EXPECT_NE(large, nullptr);
  fbf::free(large);
  fbf::set_memory_limit(0);
}

// Live blocks by address, each filled at both ends with its own tag.
class Model {
 public:
  void add(void* start, size_t size) {
    char* block = static_cast<char*>(start);
    ASSERT_NE(block, nullptr);
    const size_t usable = fbf::usable_size(block);
    const auto after = blocks_.lower_bound(block);
    ASSERT_TRUE(after == blocks_.end() || block + usable <= after->first);
    if (after != blocks_.begin()) {
      ASSERT_LE(std::prev(after)->first + std::prev(after)->second.usable,
                block);
    }
    const auto tag = static_cast<char>(1 + blocks_.size() % 100);
    block[0] = block[size / 2] = block[usable - 1] = tag;
    blocks_[block] = {size, usable, tag};
    order_.push_back(block);
    live_bytes_ += usable;
  }

  std::pair<char*, size_t> remove(size_t choice) {
    std::swap(order_[choice % order_.size()], order_.back());
    char* block = order_.back();
    order_.pop_back();
    const auto [size, usable, tag] = blocks_.extract(block).mapped();
    EXPECT_TRUE(block[0] == tag && block[size / 2] == tag &&
                block[usable - 1] == tag);
    live_bytes_ -= usable;
    return {block, size};
  }

  void* any(size_t choice) const { return order_[choice % order_.size()]; }
  size_t size() const { return order_.size(); }
  size_t live_bytes() const { return live_bytes_; }

 private:
  struct Block {
    size_t size, usable;
    char tag;
  };
  std::map<char*, Block> blocks_;
  std::vector<char*> order_;
  size_t live_bytes_ = 0;
};

class Seeded : public testing::TestWithParam<int> {
 protected:
  size_t any_size() {
    const size_t magnitude = random_() % 64 == 0 ? 23 : 9;
    return random_() % (size_t{2} << random_() % magnitude);
  }

  void grow() {
    const size_t size = any_size();
    if (model_.size() != 0 && random_() % 4 == 0) {
      model_.add(fbf::alloc_near(size, model_.any(random_())), size);
    } else if (random_() % 8 == 0) {
      model_.add(fbf::alloc(size, std::align_val_t{1UL << random_() % 12}),
                 size);
    } else {
      model_.add(fbf::alloc(size), size);
    }
  }

  void shrink_or_resize() {
    const auto [block, size] = model_.remove(random_());
    if (random_() % 8 != 0) {
      fbf::free(block, size);
      return;
    }
    const char tag = block[0];
    const size_t new_size = any_size() + 1;
    char* resized = static_cast<char*>(fbf::realloc(block, new_size));
    ASSERT_EQ(resized[0], tag);
    ASSERT_TRUE(size / 2 >= new_size || resized[size / 2] == tag);
    model_.add(resized, new_size);
  }

  void run(int steps, size_t percent_growth) {
    for (int step = 0; step < steps && !HasFailure(); ++step) {
      if (model_.size() == 0 || random_() % 100 < percent_growth) {
        grow();
      } else {
        shrink_or_resize();
      }
    }
    ASSERT_STREQ(fbf::internal::broken_process_invariant(), nullptr);
  }

  std::mt19937_64 random_{static_cast<uint64_t>(GetParam())};
  Model model_;
};

TEST_P(Seeded, HeapAgreesWithModel) {
  const fbf::Stats before = fbf::stats();
  for (size_t round = 0; round < 24; ++round) {
    const size_t percent_growth = round % 8 < 4 ? 75 : 25;
    // Other threads free our blocks, and leave us theirs as they exit.
    if (round % 3 == 1) {
      std::thread([&] { run(2000, percent_growth); }).join();
    } else {
      run(2000, percent_growth);
    }
    if (round % 5 == 0) fbf::trim();
    const fbf::Stats now = fbf::stats();
    ASSERT_EQ(now.live_blocks - before.live_blocks, model_.size());
    ASSERT_EQ(now.live_bytes - before.live_bytes, model_.live_bytes());
    ASSERT_GE(now.committed_bytes, now.live_bytes);
  }
  while (model_.size() != 0) fbf::free(model_.remove(0).first);
  fbf::trim();
  EXPECT_EQ(fbf::stats().committed_bytes, 0U);
}

INSTANTIATE_TEST_SUITE_P(Seeds, Seeded, testing::Range(1, 4));

}  // namespace

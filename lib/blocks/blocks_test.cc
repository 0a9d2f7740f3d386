// Blocks of every kind, against a sorted map of the live ones.

#include <cstring>
#include <iterator>
#include <map>
#include <random>

#include "gtest/gtest.h"
#include "lib/blocks/contents.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

struct Unwatched {
  static void* hand_out(void* block, size_t /*size*/) { return block; }
  template <class Change>
  static void* resize(const LiveBlock& /*old*/, size_t /*size*/,
                      Change change) {
    return change();
  }
  static void read(const LiveBlock& /*old*/, size_t /*bytes*/) {}
  static void take_back(const LiveBlock& old) { free_block(old); }
};

TEST(Blocks, NeverOverlapAndKeepTheirEnds) {
  std::mt19937 random(1);
  std::map<char*, size_t> live;
  for (int step = 0; step < 600; ++step) {
    const size_t least = size_t{1} << random() % (step % 16 == 0 ? 29 : 23);
    const size_t size = least + random() % least;
    char* block = nullptr;
    if (live.size() > random() % 24) {
      const auto [start, had] =
          *std::next(live.begin(), random() % live.size());
      live.erase(start);
      if (random() % 2 == 0) {
        free_block(LiveBlock::at(start));
        continue;
      }
      block = static_cast<char*>(
          resize_block(LiveBlock::at(start), size, 1, Unwatched()));
      ASSERT_TRUE(block[0] == 1 && (size < had || block[had - 1] == 1));
    } else if (random() % 2 == 0) {
      block = static_cast<char*>(alloc_zeroed_block(size, Unwatched()));
      ASSERT_EQ(block[0] | block[size - 1], 0);
    } else {
      const size_t alignment = size_t{1} << random() % 24;
      block = static_cast<char*>(alloc_block(size, alignment, Use::kSparse));
      ASSERT_EQ(reinterpret_cast<uintptr_t>(block) % alignment, 0U);
    }
    const size_t bytes = LiveBlock::at(block).bytes;
    ASSERT_GE(bytes, size);
    const auto above = live.lower_bound(block);
    ASSERT_TRUE(above == live.end() || block + bytes <= above->first);
    if (above != live.begin()) {
      ASSERT_LE(std::prev(above)->first + std::prev(above)->second, block);
    }
    block[0] = block[size - 1] = 1;
    live[block] = size;
  }
  for (const auto& [start, size] : live) free_block(LiveBlock::at(start));
  trim_all();
  EXPECT_EQ(committed_bytes.value(), 0U);
}

}  // namespace
}  // namespace fbf::internal

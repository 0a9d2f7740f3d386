// The count of a stretch's live marks, against a loop over them.

#include "lib/move/sparseness.h"

#include <numeric>
#include <random>

#include "gtest/gtest.h"

namespace fbf::internal {
namespace {

TEST(Sparseness, MeansThatOverAnEighthOfAStretchIsNotLive) {
  constexpr Mark kOthers[] = {kFree, kHeld, kSpilled};
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    const size_t size = 16 * (1 + random() % 64);
    alignas(kCacheLine) Atomic<Mark> marks[2 * kLongestStretch] = {};
    Entry entry = {};
    entry.marks = marks;
    entry.shift = static_cast<uint8_t>(lowest_bit(size));
    entry.slots = static_cast<uint16_t>(1 + random() % std::size(marks));
    for (size_t index = 0; index < entry.slots; ++index) {
      marks[index] = random() % 8 == 0 ? kOthers[random() % 3] : kLive;
    }
    const size_t length = std::lcm(kWordBits * size, size_t{4096}) / size;
    const size_t index = random() % entry.slots;
    const size_t first = index / length * length;
    const size_t end = std::min<size_t>(first + length, entry.slots);
    const auto live =
        static_cast<size_t>(std::count(marks + first, marks + end, kLive));
    ASSERT_EQ(is_in_sparse_stretch(entry, index), 8 * live < 7 * (end - first))
        << size;
  }
}

}  // namespace
}  // namespace fbf::internal

// The set of trees with room and the steps over marks, against plain models.

#include <algorithm>
#include <random>
#include <set>
#include <vector>

#include "gtest/gtest.h"
#include "lib/space/region.h"
#include "lib/trees/marks.h"
#include "lib/trees/room_set.h"

namespace fbf::internal {
namespace {

TEST(Marks, MarkedSlotsAgreeWithEachMark) {
  constexpr Mark kStates[] = {kHeld, kLive, kLive | kShrunk, kSpilled, kFree};
  alignas(kWordBits) Atomic<Mark> marks[kWordBits];
  std::mt19937_64 random(1);
  for (int round = 0; round < 2000; ++round) {
    for (Atomic<Mark>& mark : marks) mark = kStates[random() % 5];
    const Word slots = round % 2 == 0 ? low_bits(round % 65) : random();
    const auto with = [&](Mark wanted) {
      Word found = 0;
      for_each_bit(slots, [&](size_t index) {
        if ((marks[index] & wanted) != 0) found |= bit(index);
      });
      return found;
    };
    ASSERT_EQ(marked_slots<kLive>(marks, slots), with(kLive));
    ASSERT_EQ(marked_slots<kSpilled>(marks, slots), with(kSpilled));
    ASSERT_EQ(marked_slots<0xff>(marks, slots), with(0xff));
  }
}

TEST(Marks, AWholeLeafIsStackedLowestOnTop) {
  alignas(kWordBits) Atomic<Mark> marks[kWordBits];
  for (Atomic<Mark>& mark : marks) mark = kSpilled;
  char blocks[kWordBits][24];
  HeldSlot stack[kWordBits];
  hold_whole_leaf(blocks[0], sizeof(blocks[0]), marks, stack + kWordBits);
  for (size_t index = 0; index < kWordBits; ++index) {
    const HeldSlot& slot = stack[kWordBits - 1 - index];
    ASSERT_TRUE(slot.block == blocks[index] && slot.mark == &marks[index] &&
                marks[index] == kHeld)
        << index;
  }
}

// Trees go by their granule numbers. All chunks share one set of descriptors.
class Rooms : public testing::Test {
 protected:
  static constexpr size_t kChunks = kMaxRegions * kChunksPerRegion;

  RoomNode& leaf_of(size_t number) {
    const char* const before = spare_;
    RoomNode& leaf = set_.leaf_for(number / kWordBits, trees_, bin_, 1, spare_);
    EXPECT_LE(static_cast<size_t>(spare_ - before), RoomSet::kMostBytes);
    return leaf;
  }

  // Returns kNone if the owner knows of no tree.
  size_t take_lowest() {
    RoomNode* const leaf = set_.lowest_leaf();
    if (leaf == nullptr) return kNone;
    const size_t index = lowest_bit(leaf->known);
    leaf->erase(index);
    return leaf->granule_number_of(leaf->trees[index]);
  }

  static constexpr size_t kNone = SIZE_MAX;
  std::vector<Word> memory_ = std::vector<Word>(1 << 17);
  char* spare_ = reinterpret_cast<char*>(memory_.data());
  Tree trees_[kWordBits] = {};
  Bin bin_ = {};
  RoomSet set_ = {};
};

// The numbers spread ever wider, so the root grows over pending announcements.
TEST_F(Rooms, AgreeWithASortedSet) {
  std::mt19937 random(2);
  std::set<size_t> known;
  std::set<size_t> announced;
  for (size_t step = 0; step < 3000; ++step) {
    const size_t spread =
        std::min(size_t{64} << step / 100, kChunks * kWordBits);
    const size_t number = 0x5a5a5a ^ random() % spread;
    const size_t choice = random() % 16;
    if (choice < 4) {
      leaf_of(number).insert(number % kWordBits);
      known.insert(number);
    } else if (choice < 8) {
      leaf_of(number).announce(number % kWordBits);
      announced.insert(number);
    } else if (choice == 8 && !announced.empty()) {
      set_.collect();
      known.merge(announced);
      announced.clear();
    } else {
      ASSERT_EQ(take_lowest(),
                known.empty() ? kNone : known.extract(known.begin()).value());
    }
    ASSERT_EQ(set_.has_announcements(), !announced.empty());
  }
}

TEST_F(Rooms, AnAnnouncementMendsWhatAStoppedOneLeft) {
  leaf_of(1000 * kWordBits);
  RoomNode& leaf = leaf_of(0);
  leaf.announced = bit(3);
  leaf.announce(5);
  set_.collect();
  EXPECT_EQ(take_lowest(), 3U);
  EXPECT_EQ(take_lowest(), 5U);
}

TEST_F(Rooms, ACollectionIsBoundedAndStartsWithTheLowest) {
  constexpr size_t kTrees = 1000;
  constexpr size_t kApart = 3 * kWordBits + 1;
  for (size_t index = kTrees; index-- != 0;) {
    leaf_of(index * kApart).announce(index * kApart % kWordBits);
  }
  size_t taken = 0;
  while (set_.has_announcements()) {
    const size_t before = taken;
    set_.collect();
    for (size_t number = 0; (number = take_lowest()) != kNone; ++taken) {
      ASSERT_EQ(number, taken * kApart);
    }
    ASSERT_TRUE(taken > before && taken - before <= 256) << taken - before;
  }
  EXPECT_EQ(taken, kTrees);
}

}  // namespace
}  // namespace fbf::internal

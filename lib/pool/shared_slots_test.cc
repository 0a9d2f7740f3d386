// The protocol, with the half-done work of stopped threads laid out by hand.

#include "lib/pool/shared_slots.h"

#include <atomic>
#include <functional>
#include <thread>
#include <vector>

#include "fbf/pool.h"
#include "gtest/gtest.h"

namespace fbf::internal::pool {
namespace {

constexpr size_t kShift = 2;
constexpr size_t kCapacity = 100;
using NarrowSegment = BasicSegment<kShift>;
using NarrowTable = BasicTable<kShift>;

struct Part {
  std::vector<Atomic<Word>> words =
      std::vector<Atomic<Word>>(NarrowSegment::words_for(kCapacity));
  char slots[kCapacity] = {};
  NarrowSegment segment{slots, kCapacity, words.data()};
};

// Starts full, with one segment. `on_prepare` says whether there is another.
class Protocol : public testing::Test {
 public:
  Atomic<const NarrowTable*>& current() { return current_; }
  const NarrowTable* prepare(const NarrowTable* /*full*/) {
    return on_prepare();
  }
  void discard(const NarrowTable* table) { discarded.push_back(table); }

 protected:
  Protocol() {
    for (size_t i = 0; i < kCapacity; ++i) EXPECT_EQ(take(), i);
  }

  size_t take(const void* hint = nullptr) {
    const auto position = slots.take(*this, {0, this}, hint);
    return position ? position.index : kNoBit;
  }
  void give(size_t index) {
    ASSERT_TRUE(slots.give({entries[0], index}, {1, this}));
  }
  auto tree() const { return entries[0]->vacant(); }

  Part parts[2];
  const NarrowSegment* entries[2] = {&parts[0].segment, &parts[1].segment};
  NarrowTable small{1, entries, 1};
  NarrowTable large{1, entries, 2};
  SharedSlots<kShift, 2, 1> slots;
  std::function<const NarrowTable*()> on_prepare = [] { return nullptr; };
  std::vector<const NarrowTable*> discarded;

 private:
  Atomic<const NarrowTable*> current_{&small};
};

TEST_F(Protocol, FindsSlotsThatAStoppedThreadHidesAtAnyLevel) {
  for (size_t stop = 1; stop < tree().depth(); ++stop) {
    give(77);
    for (size_t level = stop; level < tree().depth(); ++level) {
      tree().store(level, size_t{77} >> (kShift * (level + 1)), 0);
    }
    give(78);  // Its leaf is not empty, so it raises nothing.
    ASSERT_TRUE(SharedBitTree(tree()).empty());
    EXPECT_EQ(take(), 77U);
    EXPECT_FALSE(SharedBitTree(tree()).empty()) << "the summaries are mended";
    EXPECT_EQ(take(parts[0].slots), 78U);
    EXPECT_EQ(take(), kNoBit);
  }
}

TEST_F(Protocol, ReportsFullWhileAThreadIsStoppedBetweenItsTwoSteps) {
  give(5);
  SharedWords(tree()).remove(0, 1, bit(1));  // Taken, and never counted.
  ASSERT_EQ(slots.size(), kCapacity - 1);
  EXPECT_EQ(take(), kNoBit);
  give(6);
  EXPECT_EQ(take(), 6U);
}

TEST_F(Protocol, GrowsPastAThreadStoppedInGrowth) {
  const NarrowTable late = large;
  bool overtaking = false;
  on_prepare = [&]() -> const NarrowTable* {
    if (overtaking) return &large;
    overtaking = true;
    EXPECT_EQ(take(), 0U);
    return &late;
  };
  EXPECT_EQ(take(), 1U);
  EXPECT_EQ(current().load(), &large);
  EXPECT_EQ(discarded, std::vector<const NarrowTable*>{&late});
}

TEST(ConcurrentPool, ThreadsThatCollideLeaveTheLowestLeafAndThenReturn) {
  ConcurrentPool pool(8, 100'000);
  char* const base = static_cast<char*>(pool.alloc());
  std::atomic<int> far_slots{0};
  // With three slots live at most, only spreading can end this.
  const auto churn = [&] {
    while (far_slots.load(std::memory_order_relaxed) < 10) {
      char* const slot = static_cast<char*>(pool.alloc());
      if (slot >= base + kWordBits * 8) ++far_slots;
      pool.free(slot);
    }
  };
  std::thread rival(churn);
  churn();
  rival.join();
  for (size_t index = 1; index < 40; ++index) {
    const auto check = [&] { EXPECT_EQ(pool.alloc(), base + index * 8); };
    index % 2 == 0 ? check() : std::thread(check).join();
  }
}

TEST_F(Protocol, CountsTheOwnerAndTheGuestsOfALane) {
  const Caller guest = {0, &slots};
  ASSERT_TRUE(slots.give({entries[0], 3}, guest));
  give(4);
  EXPECT_EQ(slots.size(), kCapacity - 2);
  EXPECT_EQ(slots.take(*this, guest, nullptr).index, 3U);
  EXPECT_EQ(take(), 4U);
  EXPECT_EQ(slots.size(), kCapacity);
  slots.set_size(7);
  EXPECT_EQ(slots.size(), 7U);
}

TEST(ConcurrentPool, CatchesADoubleFreeAcrossThreads) {
  ConcurrentPool pool(8);
  void* slot = pool.alloc();
  const auto free_elsewhere = [&] {
    std::thread([&] { pool.free(slot); }).join();
  };
  free_elsewhere();
  EXPECT_DEATH(pool.free(slot), "double free");
  slot = pool.alloc();
  pool.free(slot);
  EXPECT_DEATH(free_elsewhere(), "double free");
}

}  // namespace
}  // namespace fbf::internal::pool

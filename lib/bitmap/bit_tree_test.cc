// Compares both forms of the tree with an ordered set.

#include "lib/bitmap/bit_tree.h"

#include <iterator>
#include <random>
#include <set>
#include <thread>
#include <vector>

#include "gtest/gtest.h"
#include "lib/bitmap/shape.h"
#include "lib/bitmap/shared_bit_tree.h"

namespace fbf::internal {
namespace {

template <size_t Shift, bool Inverted = false>
struct TestLayout : Shape<Shift> {
  static constexpr bool kInverted = Inverted;

  TestLayout(size_t capacity, std::vector<Atomic<Word>>& storage)
      : Shape<Shift>(capacity) {
    storage = std::vector<Atomic<Word>>(this->total_words());
    memory = storage.data();
  }
  Atomic<Word>& word(size_t level, size_t index) const {
    return memory[this->position(level, index)];
  }
  Word load(size_t level, size_t index) const { return word(level, index); }
  void store(size_t level, size_t index, Word value) const {
    word(level, index) = value;
  }

  Atomic<Word>* memory;
};

template <class Tree>
void expect_same_searches(const Tree& tree, const std::set<size_t>& model,
                          size_t index) {
  const auto above = model.lower_bound(index);
  const auto after = model.upper_bound(index);
  const size_t next = above == model.end() ? kNoBit : *above;
  const size_t previous = after == model.begin() ? kNoBit : *std::prev(after);
  const bool lower_wins =
      next == kNoBit || (previous != kNoBit && index - previous < next - index);
  ASSERT_EQ(tree.test(index), model.count(index) == 1);
  ASSERT_EQ(tree.next(index), next);
  ASSERT_EQ(tree.previous(index), previous);
  ASSERT_EQ(tree.nearest(index), lower_wins ? previous : next);
  ASSERT_EQ(tree.first(), model.empty() ? kNoBit : *model.begin());
  ASSERT_EQ(tree.empty(), model.empty());
}

template <template <class> class Tree, size_t Shift>
void compare_with_model(size_t capacity) {
  std::vector<Atomic<Word>> storage;
  const Tree<TestLayout<Shift>> tree({capacity, storage});
  std::set<size_t> model;
  std::mt19937_64 random(capacity);
  for (int step = 0; step < 2000 && !testing::Test::HasFailure(); ++step) {
    const size_t index = random() % capacity;
    // Phases of filling and emptying reach both sparse and dense trees.
    const auto victim = model.lower_bound(index);
    if (random() % 4 < (step / 250 % 2 == 0 ? 3U : 1U)) {
      tree.set(index);
      model.insert(index);
    } else if (victim != model.end()) {
      tree.clear(*victim);
      model.erase(victim);
    }
    expect_same_searches(tree, model, random() % capacity);
    expect_same_searches(tree, model, step % 2 == 0 ? 0 : capacity - 1);
  }
}

class Capacity : public testing::TestWithParam<size_t> {};

TEST_P(Capacity, SingleWriterTreeAgreesWithModel) {
  compare_with_model<BitTree, 6>(GetParam());
  compare_with_model<BitTree, 1>(GetParam());
}

TEST_P(Capacity, SharedTreeAgreesWithModel) {
  compare_with_model<SharedBitTree, 6>(GetParam());
  compare_with_model<SharedBitTree, 1>(GetParam());
}

TEST_P(Capacity, FillSetsExactlyTheLowestBits) {
  std::vector<Atomic<Word>> storage;
  const BitTree<TestLayout<6>> tree({GetParam() + 100, storage});
  tree.set(GetParam() + 99);
  tree.fill(GetParam());
  for (size_t index = 0; index < GetParam(); ++index) {
    ASSERT_EQ(tree.first(), index);
    tree.clear(index);
  }
  EXPECT_TRUE(tree.empty());
}

INSTANTIATE_TEST_SUITE_P(Boundaries, Capacity,
                         testing::Values(1, 2, 63, 64, 65, 4095, 4096, 4097,
                                         262143, 262144, 262145));

TEST(SharedBitTree, InvertedZeroMemoryIsFull) {
  std::vector<Atomic<Word>> storage;
  const SharedBitTree<TestLayout<2, true>> tree({64, storage});
  for (size_t index = 0; index < 64; ++index) {
    ASSERT_EQ(tree.take_first(), index);
  }
  EXPECT_EQ(tree.take_first(), kNoBit);
  EXPECT_TRUE(tree.set(9));
  EXPECT_TRUE(tree.set(60));
  EXPECT_FALSE(tree.set(9));
}

TEST(SharedBitTree, SearchRepairsAStaleSummary) {
  std::vector<Atomic<Word>> storage;
  const TestLayout<6> layout(10000, storage);
  const SharedBitTree tree(layout);
  tree.set(70);
  tree.set(9000);
  layout.store(0, 1, 0);
  EXPECT_EQ(tree.first(), 9000U);
  EXPECT_EQ(layout.load(1, 0), 0U);
}

TEST(SharedBitTree, ASetMendsWhatAStoppedOneLeftAtAnyLevel) {
  for (size_t reached = 0; reached < 3; ++reached) {
    std::vector<Atomic<Word>> storage;
    const TestLayout<1> layout(16, storage);
    const SharedBitTree<TestLayout<1>> tree(layout);
    for (size_t level = 0; level <= reached; ++level) layout.store(level, 0, 1);
    ASSERT_EQ(tree.first(), kNoBit);
    tree.set_and_mend(1);
    EXPECT_EQ(tree.take_first(), 0U);
    EXPECT_EQ(tree.take_first(), 1U);
  }
}

TEST(SharedBitTree, TakingGetsEveryBitOnceWhileOthersSet) {
  constexpr size_t kBits = 50000;
  std::vector<Atomic<Word>> storage;
  const SharedBitTree<TestLayout<3>> tree({kBits, storage});
  const auto set_alternate = [&](size_t start) {
    for (size_t index = start; index < kBits; index += 2) tree.set(index);
  };
  std::vector<int> seen(kBits);
  const auto drain = [&] {
    for (size_t index = 0; (index = tree.take_first()) != kNoBit;)
      ++seen[index];
  };
  std::thread even(set_alternate, 0);
  std::thread odd(set_alternate, 1);
  for (int round = 0; round < 1000; ++round) drain();
  even.join();
  odd.join();
  drain();
  EXPECT_EQ(seen, std::vector<int>(kBits, 1));
}

TEST(SlotDivider, AcceptsExactlyTheMultiples) {
  for (const size_t size : {1, 2, 3, 24, 48, 127, 4096, 7168}) {
    const SlotDivider divider(size);
    for (size_t offset = -3 * size; offset != 13 * size; ++offset) {
      if (offset < 10 * size && offset % size == 0) {
        ASSERT_EQ(divider.index_of(offset), offset / size);
      } else {
        ASSERT_GE(divider.index_of(offset), 10U);
      }
    }
  }
}

}  // namespace
}  // namespace fbf::internal

// Races over a SharedBitTree of two-bit words: eight bits in three levels.

#include "lib/bitmap/shape.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/pool/segment.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

using namespace internal;  // NOLINT(google-build-using-namespace)

constexpr size_t kBits = 8;
constexpr Shape<1> kShape(kBits);

// Each bit stands for a plain counter, which only its owner may touch.
class Bits {
 public:
  auto tree() { return SharedBitTree(PoolLayout{&kShape, words_}); }

  void give(size_t index) {
    ++in_tree_[index];
    tree().set(index);
  }
  // Leaves the summaries as a thread does that stops after its first step.
  void give_and_stop(size_t index) {
    ++in_tree_[index];
    words_[kShape.position(0, index / 2)].fetch_or(bit(index % 2), kRelease);
  }
  void give_and_mend(size_t index) {
    ++in_tree_[index];
    tree().set_and_mend(index);
  }
  void take(size_t index) {
    if (tree().clear(index)) --in_tree_[index];
  }
  void take_first() {
    if (const size_t index = tree().take_first(); index != kNoBit) {
      --in_tree_[index];
    }
  }

  void audit() {
    for (size_t index = 0; index < kBits; ++index) {
      require(in_tree_[index] == (tree().test(index) ? 1 : 0),
              "a bit is lost or was taken twice");
    }
    for (size_t index = 0; index < kBits; ++index) {
      require(in_tree_[index] == 0 || tree().take_first() == index,
              "a summary hides a bit");
    }
  }

 private:
  using PoolLayout = pool::PoolLayout<1, false>;

  Atomic<Word> words_[kShape.total_words()] = {};
  int in_tree_[kBits] = {};
};

// The two paths meet in the leaf, in its parent, or in the root.
SCENARIO(SetRacesClear) {
  for (const size_t other : {1, 2, 4}) {
    Bits bits;
    bits.give(0);
    race({kUnbounded, kUnbounded},
         {[&] { bits.take(0); }, [&] { bits.give(other); }},
         [&] { bits.audit(); });
  }
}

SCENARIO(MendingRacesClear) {
  for (const size_t other : {2, 4}) {
    Bits bits;
    bits.give(other);
    bits.give_and_stop(0);
    race({kUnbounded, kUnbounded},
         {[&] { bits.take(other); }, [&] { bits.give_and_mend(1); }},
         [&] { bits.audit(); });
  }
}

SCENARIO(SetRacesTwoClears) {
  Bits bits;
  bits.give(0);
  bits.give(2);
  race({kUnbounded, kUnbounded},
       {[&] { bits.take(0); }, [&] { bits.take(2); }, [&] { bits.give(1); }},
       [&] { bits.audit(); });
}

SCENARIO(SearchesRaceSets) {
  Bits bits;
  bits.give(1);
  race({4, 2},
       {[&] { bits.take_first(); }, [&] { bits.take_first(); },
        [&] {
          bits.give(0);
          bits.give(2);
        }},
       [&] { bits.audit(); });
}

}  // namespace
}  // namespace fbf::model

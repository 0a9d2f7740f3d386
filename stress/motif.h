// A short, generated sequence of calls that ends with nothing live.

#ifndef FBF_STRESS_MOTIF_H_
#define FBF_STRESS_MOTIF_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "stress/block.h"
#include "stress/dice.h"

namespace fbf::stress {

class Motif {
 public:
  explicit Motif(Dice& dice);

  // Aborts if a block is damaged, or a call has the wrong outcome.
  void play() const;

  // The most that it asks to have live at once.
  size_t peak_bytes() const { return peak_bytes_; }

  std::string describe() const;

 private:
  static constexpr size_t kHands = 4;

  // The first five fill an empty hand, and the rest need a full one.
  enum Call : uint8_t {
    kAlloc,
    kAlignedAlloc,
    kCalloc,
    kAllocNear,
    kOutliveAnArena,
    kRealloc,
    kRelocate,
    kRefusals,
    kBatch,
    kReset,
    kFork,
    kFree,
    kSizedFree,
    kFreeOnAnotherThread,
  };

  struct Step {
    Call call;
    size_t hand;
    size_t size;  // Of the hand's block afterwards.
    size_t alignment;
  };

  static void take(const Step& step, Block (&hands)[kHands]);

  std::vector<Step> steps_;
  size_t peak_bytes_ = 0;
};

}  // namespace fbf::stress

#endif  // FBF_STRESS_MOTIF_H_

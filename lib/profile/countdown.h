// Chooses the blocks to sample from those that one thread allocates.
//
// The bytes allocated are cut into stretches of one interval. In each, one byte
// is picked at random, and the block that holds it is sampled. So every byte
// has the same chance, whatever the pattern of sizes, and the count of samples
// strays less than it would with independent picks. A block of an interval or
// more is always sampled, and takes no part in the count.

#ifndef FBF_LIB_PROFILE_COUNTDOWN_H_
#define FBF_LIB_PROFILE_COUNTDOWN_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "fbf/internal/size_class.h"

namespace fbf::internal::profile {

// All zeros is one that samples nothing.
class Countdown {
 public:
  size_t interval() const { return interval_; }

  void start(size_t interval, uint64_t seed) {
    *this = {};
    interval_ = interval;
    random_ = scramble(seed);
    if (interval != 0) set_distance(pick_in_next_stretch());
  }

  // Whether the block is sure not to be sampled, and small enough for a slot.
  // If so, skip() may stand in for count().
  FBF_ALWAYS_INLINE bool can_skip(size_t size) const { return size < near_; }
  FBF_ALWAYS_INLINE void skip(size_t size) { near_ -= size; }

  // Returns how many such blocks this one stands for: 0 if it is not sampled.
  double count(size_t size) {
    if (size >= interval_) return interval_ != 0 ? 1 : 0;
    size_t distance = near_ + far_;
    size_t picks = 0;
    for (; distance < size; ++picks) distance += 1 + pick_in_next_stretch();
    set_distance(distance - size);
    return picks == 0 ? 0
                      : static_cast<double>(picks * interval_) /
                            static_cast<double>(size);
  }

 private:
  // Returns how many bytes lie between the last pick and the new one.
  size_t pick_in_next_stretch() {
    const size_t offset = scramble(++random_) % interval_;
    const size_t gap = rest_of_stretch_ + offset;
    rest_of_stretch_ = interval_ - 1 - offset;
    return gap;
  }

  void set_distance(size_t bytes) {
    near_ = std::min({bytes, interval_, kMaxSlotSize + 1});
    far_ = bytes - near_;
  }

  // Together, the bytes before the next pick.
  size_t near_;
  size_t far_;
  size_t rest_of_stretch_;  // After that pick.
  size_t interval_;
  uint64_t random_;
};

}  // namespace fbf::internal::profile

#endif  // FBF_LIB_PROFILE_COUNTDOWN_H_

#ifndef FBF_STRESS_DICE_H_
#define FBF_STRESS_DICE_H_

#include <cstddef>
#include <cstdint>
#include <memory>

namespace fbf::stress {

// Where a workload gets its choices: from a seed, or from a fuzzer's input.
class Dice {
 public:
  virtual ~Dice() = default;

  // `bound` is not zero.
  virtual size_t below(size_t bound) = 0;

  bool one_in(size_t count) { return below(count) == count - 1; }

  // From 2^low to 2^high, with every doubling as likely.
  size_t between_powers(size_t low, size_t high) {
    const size_t floor = size_t{1} << (low + below(high - low));
    return floor + below(floor + 1);
  }
};

// The same seed and stream give the same choices in every run.
std::unique_ptr<Dice> seeded_dice(uint64_t seed, uint64_t stream = 0);

}  // namespace fbf::stress

#endif  // FBF_STRESS_DICE_H_

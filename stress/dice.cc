#include "stress/dice.h"

#include <random>

#include "absl/random/distributions.h"

namespace fbf::stress {
namespace {

class SeededDice : public Dice {
 public:
  explicit SeededDice(std::seed_seq& seeds) : engine_(seeds) {}

  size_t below(size_t bound) override {
    return absl::Uniform<size_t>(engine_, 0, bound);
  }

 private:
  // Abseil's own engines salt their seeds, so they cannot replay a run.
  std::mt19937_64 engine_;
};

}  // namespace

std::unique_ptr<Dice> seeded_dice(uint64_t seed, uint64_t stream) {
  std::seed_seq seeds{seed, seed >> 32, stream, stream >> 32};
  return std::make_unique<SeededDice>(seeds);
}

}  // namespace fbf::stress

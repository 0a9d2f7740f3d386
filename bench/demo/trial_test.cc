#include "bench/demo/trial.h"

#include <unistd.h>

#include <stdexcept>

#include "gtest/gtest.h"

namespace fbf::bench {
namespace {

std::function<Outcome()> reporting(double ns, uint64_t answer) {
  return [=] { return Outcome{{ns}, {answer}}; };
}

TEST(TrialTest, KeepsTheContendersApart) {
  const Outcomes outcomes =
      run_interleaved({reporting(1, 7), reporting(2, 7), reporting(3, 7)}, 4);
  EXPECT_EQ(outcomes[kFbf].figures[0], 1);
  EXPECT_EQ(outcomes[kStd].figures[0], 2);
  EXPECT_EQ(outcomes[kTbb].figures[0], 3);
}

TEST(TrialTest, RejectsADifferentAnswer) {
  EXPECT_THROW(
      run_interleaved({reporting(1, 7), reporting(1, 7), reporting(1, 8)}, 1),
      std::runtime_error);
}

TEST(TrialTest, RejectsARunThatDies) {
  const auto dies = []() -> Outcome { _exit(1); };
  EXPECT_THROW(run_interleaved({reporting(1, 0), dies, reporting(1, 0)}, 1),
               std::runtime_error);
}

}  // namespace
}  // namespace fbf::bench

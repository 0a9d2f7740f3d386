// Sweeps over free granules, at times that the test chooses.

#include "lib/sweep/sweep.h"

#include "gtest/gtest.h"
#include "lib/heap/supply.h"
#include "lib/os/options.h"
#include "lib/pages/commit.h"
#include "lib/space/budget.h"
#include "lib/space/runs.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {
namespace {

class Sweep : public testing::Test {
 protected:
  static constexpr uint64_t kDelayMs = 100'000;
  static constexpr size_t kBytes = 3 * kGranule;

  Sweep() {
    set_option(Option::kPurgeDelayMs, kDelayMs);
    char* const run = claim_and_map({kBytes / kGranule});
    EXPECT_TRUE(commit(run, kBytes));
    release_run(run, kBytes / kGranule, /*dirty=*/true);
  }

  // Takes as many steps as the slowest machine could need.
  static size_t committed_after(uint64_t elapsed_ms) {
    sweep_if_due(take_reading(sweep_timer.started_ms() + elapsed_ms), nullptr);
    for (int step = 0; step < 20; ++step) {
      sweep_if_due(take_reading(sweep_timer.started_ms()), nullptr);
    }
    return committed_bytes.value();
  }
};

TEST_F(Sweep, TakesWhatTheOneBeforeFoundFree) {
  EXPECT_EQ(committed_after(kDelayMs), kBytes);
  EXPECT_EQ(committed_after(kDelayMs + 1), kBytes);
  EXPECT_EQ(committed_after(kDelayMs), kBytes);
  EXPECT_EQ(committed_after(kDelayMs + 1), 0U);
}

TEST_F(Sweep, TakesAllAfterAQuietSpell) {
  EXPECT_EQ(committed_after(2 * kDelayMs + 1), 0U);
}

TEST_F(Sweep, OfEverythingWaitsForNothing) {
  EXPECT_EQ(sweep_everything(nullptr), kBytes);
}

}  // namespace
}  // namespace fbf::internal

#include "stress/pool_stress.h"

#include "gtest/gtest.h"

namespace fbf::stress {
namespace {

TEST(PoolStress, FixedPoolWithNoSlotToSpare) {
  PoolStressOptions options;
  options.steps = 30'000;
  for (const size_t slots_a_thread : {1, 16, 33, 1100}) {
    options.seed = options.slots_a_thread = slots_a_thread;
    EXPECT_EQ(run_pool_stress(options), "");
  }
}

TEST(PoolStress, SlotsThatShareWordsAndShadowBytes) {
  PoolStressOptions options;
  options.steps = 30'000;
  for (const size_t slot_size : {1, 3, 12, 20}) {
    options.seed = options.slot_size = slot_size;
    EXPECT_EQ(run_pool_stress(options), "");
  }
}

TEST(PoolStress, ManyThreadsRaceToGrow) {
  PoolStressOptions options;
  options.growing = true;
  options.threads = 40;  // More than have a lane to themselves.
  options.steps = 1000;
  options.slots_a_thread = 1000;
  options.slot_size = 200;
  for (options.seed = 0; options.seed < 5; ++options.seed) {
    EXPECT_EQ(run_pool_stress(options), "");
  }
}

}  // namespace
}  // namespace fbf::stress

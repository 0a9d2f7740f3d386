// Pages go back whatever becomes of the clock.

#include <chrono>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/block.h"
#include "stress/fake_clock.h"
#include "stress/fresh_process.h"
#include "stress/process.h"

namespace fbf::stress {
namespace {

TEST(Clock, MayStepBack) {
  for (const bool in_background : {false, true}) {
    in_child_process([&] {
      set_purge_delay(std::chrono::milliseconds(20));
      const Block block = make_block(8 * kMiB);
      make_block(kMiB).check_and_free();  // Starts the timer.
      skip_time(std::chrono::hours(-10));
      block.check_and_free();
      set_background_purge(in_background);
      EXPECT_TRUE(eventually([&] {
        if (!in_background) fbf::free(alloc(48));
        return committed_bytes() < kMiB;
      }));
    });
  }
}

}  // namespace
}  // namespace fbf::stress

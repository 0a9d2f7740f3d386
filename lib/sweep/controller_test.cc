// The controller in charge of a heap that is only counts, on a clock that is
// only a number.

#include "lib/sweep/controller.h"

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <random>
#include <utility>

#include "absl/random/distributions.h"
#include "gtest/gtest.h"

namespace fbf::internal {
namespace {

constexpr size_t kMiB = size_t{1} << 20;
constexpr uint64_t kDelayMs = Controller::kDefaultDelayMs;
constexpr uint64_t kSecond = 1000;
constexpr uint64_t kHour = 3600 * kSecond;
constexpr size_t kPurgedEachUs = 4096;

size_t take(size_t& from, size_t most) {
  const size_t bytes = std::min(from, most);
  from -= bytes;
  return bytes;
}

// One thread's program, and the sweeps that its calls make.
class Simulation {
 public:
  size_t committed() const { return live_ + free_bytes(); }
  size_t free_bytes() const { return fresh_ + idle_; }

  // Returns the bytes that it had to fault in. Unless `reuses`, the free pages
  // are of no use to it.
  size_t alloc(size_t bytes, bool reuses = true) {
    size_t missing = bytes;
    if (reuses) missing -= take(fresh_, missing);
    if (reuses) missing -= take(idle_, missing);
    live_ += bytes;
    peak = std::max(peak, committed());
    has_grown_ = missing != 0;
    call();
    has_grown_ = false;
    return missing;
  }

  void free(size_t bytes) {
    fresh_ += take(live_, bytes);
    controller->note_freed(static_cast<ptrdiff_t>(bytes));
    if (timer_ms_ == 0) timer_ms_ = now_ms;
    call();
  }

  // Makes `burst` calls after each pause.
  void serve(uint64_t span_ms, uint64_t pause_ms, int burst = 1) {
    for (uint64_t passed = 0; passed < span_ms; passed += pause_ms) {
      now_ms += pause_ms;
      for (int count = 0; count < burst; ++count) call();
    }
  }

  std::unique_ptr<Controller> controller = std::make_unique<Controller>();
  uint64_t now_ms = 100 * kHour;
  uint64_t delay_ms = kDelayMs;
  bool adapts = true;
  size_t soft_limit = SIZE_MAX;
  size_t refetched = 0;

  size_t peak = 0;
  size_t sweeps = 0;
  uint64_t spent_us = 0;
  uint64_t longest_step_us = 0;

 private:
  Reading reading() const {
    return {now_ms,      timer_ms_, timer_ms_ != 0 || reason_ != Reason::kNone,
            committed(), refetched, soft_limit,
            delay_ms,    adapts,    has_grown_};
  }

  void call() {
    const uint64_t elapsed_ms = now_ms - std::exchange(last_call_ms_, now_ms);
    controller->observe(reading());
    if (reason_ == Reason::kNone && !start()) return;
    const uint64_t step_us = controller->step_us(reading(), elapsed_ms);
    if (step_us == 0) return;
    step(step_us);
    last_call_ms_ -= Controller::away_after_step(elapsed_ms);
  }

  bool start() {
    reason_ = controller->reason_to_sweep(reading());
    if (reason_ == Reason::kNone) return false;
    if (is_timed(reason_)) timer_ms_ = 0;
    ++sweeps;
    controller->note_start(reason_, reading());
    return true;
  }

  void step(uint64_t step_us) {
    const bool takes_all =
        controller->scope_of(reason_, reading()) == Scope::kAll;
    size_t due = idle_ + (takes_all ? fresh_ : 0);
    take(due, controller->bytes_to_spare());
    const size_t purged = take(due, step_us * kPurgedEachUs);
    size_t newly_free = take(fresh_, purged - take(idle_, purged));
    if (due == 0) {
      newly_free += fresh_;
      idle_ += std::exchange(fresh_, 0);
    }
    const size_t spared =
        due == 0 ? std::min(idle_, controller->bytes_to_spare()) : 0;
    const uint64_t cost_us = purged / kPurgedEachUs;
    spent_us += cost_us;
    longest_step_us = std::max(longest_step_us, cost_us);
    controller->note_step(reason_, reading(),
                          {cost_us, purged, newly_free, spared});
    if (due != 0) return;
    if (is_timed(std::exchange(reason_, Reason::kNone)) || timer_ms_ == 0)
      timer_ms_ = free_bytes() != 0 ? now_ms : 0;
  }

  size_t live_ = 0;
  size_t fresh_ = 0;  // Freed since the last sweep.
  size_t idle_ = 0;
  uint64_t timer_ms_ = 0;
  uint64_t last_call_ms_ = now_ms;
  bool has_grown_ = false;
  Reason reason_ = Reason::kNone;
};

class Generated : public testing::TestWithParam<int> {
 protected:
  size_t between(size_t least, size_t most) {
    return absl::LogUniform(random_, least, most);
  }

  Simulation program_;

 private:
  std::mt19937 random_{static_cast<unsigned>(GetParam())};
};

INSTANTIATE_TEST_SUITE_P(Seeds, Generated, testing::Range(1, 41));

TEST_P(Generated, AShrinkGoesBackHoweverTheCallsCome) {
  const size_t bytes = between(20, 4000) * kMiB;
  const uint64_t pause_ms = between(1, 500);
  const auto burst = static_cast<int>(between(pause_ms / 50 + 1, 300));
  program_.alloc(bytes);
  program_.free(bytes);
  program_.serve(5 * kSecond * divide_up(bytes, 200 * kMiB), pause_ms, burst);
  EXPECT_EQ(program_.free_bytes(), 0U);
  EXPECT_LT(program_.longest_step_us, 1000U);
}

TEST_P(Generated, SweepsTakeATenthOfTheTime) {
  const uint64_t span_ms = between(2 * kSecond, 10 * kSecond);
  program_.alloc(100'000 * kMiB);
  program_.free(100'000 * kMiB);
  program_.serve(span_ms, between(1, 20), 100);
  EXPECT_LE(program_.spent_us, span_ms * 1000 / 10 + 31'000);
  EXPECT_GE(program_.spent_us, (span_ms - 3 * kDelayMs) * 1000 / 13);
}

TEST_P(Generated, ARepeatingJobKeepsItsPagesUntilItEnds) {
  const size_t bytes = between(16, 200) * kMiB;
  const uint64_t period_ms = between(500, 8 * kSecond);
  const uint64_t pause_ms = between(2, 20);
  size_t faulted = 0;
  for (int round = 0; round < 100; ++round) {
    const size_t missing = program_.alloc(bytes);
    if (round >= 4) faulted += missing;
    program_.free(bytes);
    program_.serve(period_ms, pause_ms);
  }
  EXPECT_LE(faulted, 96 * bytes / 20);
  program_.serve(2 * Controller::kMemoryMs + 5 * kSecond, pause_ms);
  EXPECT_EQ(program_.free_bytes(), 0U);
}

// Time alone would let a second's worth of them pile up.
TEST_P(Generated, PagesThatFitNoRequestAddLittleToThePeak) {
  const size_t live = between(100, 1000) * kMiB;
  program_.alloc(live);
  for (int turn = 0; turn < 20'000; ++turn) {
    program_.free(kMiB / 2);
    program_.alloc(kMiB / 2, /*reuses=*/false);
    program_.now_ms += 4;
  }
  EXPECT_LE(program_.peak, live + live / 8 + 48 * kMiB);
}

TEST_P(Generated, AboveTheSoftLimitNothingWaitsOrIsSpared) {
  const size_t bytes = between(16, 200) * kMiB;
  program_.soft_limit = bytes / 2;
  for (int round = 0; round < 10; ++round) {
    program_.alloc(bytes);
    program_.free(bytes);
    program_.serve(kDelayMs / 2, 1, 10);
    ASSERT_LE(program_.committed(), program_.soft_limit) << round;
    program_.serve(between(kSecond, 5 * kSecond), 10);
  }
}

TEST(Controller, KeepsADelayThatTheUserHasSet) {
  Simulation program;
  program.adapts = false;
  program.delay_ms = kSecond;
  for (int round = 0; round < 5; ++round) {
    EXPECT_EQ(program.alloc(50 * kMiB), 50 * kMiB);
    program.free(50 * kMiB);
    program.alloc(500 * kMiB, /*reuses=*/false);
    program.serve(kSecond, 10);
    EXPECT_EQ(program.free_bytes(), 50 * kMiB);
    program.free(500 * kMiB);
    program.serve(10 * kSecond, 10);
  }
}

TEST(Controller, ALittleThatIsOftenReusedDoesNotKeepAWholeReserve) {
  Simulation program;
  for (int round = 0; round < 4; ++round) {
    program.alloc(64 * kMiB);
    program.free(64 * kMiB);
    program.serve(5 * kSecond, 10);
  }
  ASSERT_EQ(program.free_bytes(), 64 * kMiB);
  for (int round = 0; round < 250; ++round) {
    program.alloc(4 * kMiB);
    program.free(4 * kMiB);
    program.serve(100, 10);
  }
  EXPECT_LE(program.free_bytes(), 8 * kMiB);
}

TEST(Controller, LiveBlocksAboveTheLimitCauseFewSweeps) {
  Simulation program;
  program.soft_limit = kMiB;
  program.alloc(100 * kMiB);
  for (int round = 0; round < 1000; ++round) {
    program.free(0);
    program.serve(1, 1, 100);
  }
  EXPECT_LE(program.sweeps, 2 * kSecond / Controller::kLimitPauseMs);
}

TEST(Controller, AJobEachHourEarnsNoReserve) {
  Simulation program;
  for (int round = 0; round < 24; ++round) {
    program.alloc(100 * kMiB);
    program.free(100 * kMiB);
    program.serve(3 * kSecond, 10);
    ASSERT_EQ(program.free_bytes(), 0U) << round;
    program.serve(kHour, kSecond);
  }
}

TEST(Controller, PagesThatAGrowingHeapPassedOverEarnNoReserve) {
  Simulation program;
  program.alloc(8 * kMiB);
  program.free(8 * kMiB);
  for (int turn = 0; turn < 500; ++turn) {
    program.alloc(kMiB / 16, /*reuses=*/false);
    program.now_ms += 4;
  }
  ASSERT_EQ(program.free_bytes(), 0U);
  EXPECT_EQ(program.controller->reserve(), 0U);
}

TEST(Controller, GrowthGivesWayToPagesThatWereNeededAgain) {
  const auto reason_after = [](size_t refetched) {
    Controller controller;
    const Reading now = {kHour,    kHour,    true, 21 * kMiB, refetched,
                         SIZE_MAX, kDelayMs, true, true};
    controller.observe(now);
    return controller.reason_to_sweep(now);
  };
  EXPECT_EQ(reason_after(0), Reason::kGrowth);
  EXPECT_EQ(reason_after(10 * kMiB), Reason::kNone);
}

TEST(Controller, EveryCallHurriesWhileTheHeapOutgrowsTheSweep) {
  Controller controller;
  Reading now = {kHour,    kHour,    true, 100 * kMiB, 0,
                 SIZE_MAX, kDelayMs, true, true};
  const auto step_without_time = [&] {
    for (int step = 0; step < 100; ++step)
      controller.note_step(Reason::kGrowth, now, {1000, 0, 0, 0});
    return controller.step_us(now, 0);
  };
  controller.observe(now);
  now.has_grown = false;
  EXPECT_NE(step_without_time(), 0U);
  now.now_ms += kSecond;
  EXPECT_EQ(step_without_time(), 0U);
}

TEST(Controller, AnExchangeSparesLessAfterALeap) {
  const auto spared_after = [](size_t growth) {
    Controller controller;
    Reading now = {kHour,    0,    false, 600 * kMiB - growth, 0, SIZE_MAX,
                   kDelayMs, true, true};
    controller.observe(now);
    now.committed += growth;
    controller.note_start(Reason::kExchange, now);
    return controller.bytes_to_spare();
  };
  EXPECT_GT(spared_after(40 * kMiB), 150 * kMiB);
  EXPECT_LT(spared_after(300 * kMiB), 75 * kMiB);
}

TEST(Controller, LooksComeSoonerWhileMuchWaits) {
  Controller controller;
  EXPECT_EQ(controller.frees_to_next_look(128, 0), 128);
  EXPECT_EQ(controller.frees_to_next_look(128, kSecond), 0);
  controller.note_freed(100 * kMiB);
  EXPECT_LT(controller.frees_to_next_look(128, 0), 16);
  controller.note_freed(-static_cast<ptrdiff_t>(100 * kMiB));
  EXPECT_EQ(controller.frees_to_next_look(128, 0), 128);
}

}  // namespace
}  // namespace fbf::internal

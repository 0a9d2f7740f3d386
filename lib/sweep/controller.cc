#include "lib/sweep/controller.h"

#include <algorithm>

namespace fbf::internal {
namespace {

// Less than this is not worth a sweep or a look at the clock.
constexpr size_t kLittle = size_t{4} << 20;

// And this is not worth a reserve.
constexpr size_t kLeastRegret = kLittle / 8;

// A thread with this long between two looks seldom calls, and its steps have to
// be longer, or a sweep would take it very long.
constexpr uint64_t kSeldomMs = 8;
constexpr uint64_t kLongStepUs = 900;

// Steps may take one part of the time in so many, and save up for a burst.
constexpr uint64_t kTimeShare = 10;
constexpr uint64_t kMostSavedUs = 30'000;

// Growth leaves this much alone: a small heap would lose more than it gains.
constexpr size_t kSlack = 4 * kLittle;

// A page in a tree has to lie unused this long before growth may take it.
constexpr uint64_t kLeastIdleMs = 32;

// A heap that has taken no new page for so long has stopped growing.
constexpr uint64_t kGrowthPauseMs = 32;

size_t less(size_t value, size_t amount) {
  return value - std::min(value, amount);
}

// A step back of the clock is a long time too.
bool is_older_than(uint64_t span_ms, uint64_t then_ms, uint64_t now_ms) {
  return std::max(now_ms, then_ms) - std::min(now_ms, then_ms) > span_ms;
}

}  // namespace

void Controller::observe(const Reading& now) {
  // While nothing is free, growth is no reason for a sweep to come.
  const size_t level = level_.load(kRelaxed);
  if (now.committed < level ||
      (!now.anything_waits && now.committed > level + kLittle))
    level_.store(now.committed, kRelaxed);
  if (now.has_grown && grown_ms_.load(kRelaxed) != now.now_ms)
    grown_ms_.store(now.now_ms, kRelaxed);
  if (size_t seen = refetched_.load(kRelaxed);
      now.refetched > seen &&
      refetched_.compare_exchange_strong(seen, now.refetched, kRelaxed)) {
    allowance_.fetch_add(now.refetched - seen, kRelaxed);
  }
  size_t purged = purged_.load(kRelaxed);
  if (purged < kLeastRegret) return;
  const size_t back =
      std::min(purged, less(now.committed, purged_to_.load(kRelaxed)));
  if (is_older_than(kMemoryMs, purged_ms_.load(kRelaxed), now.now_ms)) {
    purged_.store(0, kRelaxed);
  } else if (back >= kLeastRegret &&
             purged_.compare_exchange_strong(purged, purged - back, kRelaxed)) {
    regret(back, now);
  }
}

void Controller::regret(size_t bytes, const Reading& now) {
  purged_to_.store(now.committed, kRelaxed);
  used_ms_.store(now.now_ms, kRelaxed);
  // The sweep may only have begun to purge what the program needs.
  const bool is_first = reserve_.fetch_add(2 * bytes, kRelaxed) < kLeastRegret;
  // The pages had lain free for two delays before they were purged.
  const uint64_t unused_ms =
      less(now.now_ms, purged_ms_.exchange(now.now_ms, kRelaxed)) +
      2 * now.delay_ms;
  patience_ms_.store(
      std::clamp(2 * unused_ms, is_first ? 0 : patience_ms_.load(kRelaxed),
                 kMemoryMs),
      kRelaxed);
}

void Controller::note_freed(ptrdiff_t bytes) {
  if (bytes < 0 && waiting_.load(kRelaxed) <= 0) return;
  if (waiting_.fetch_add(bytes, kRelaxed) + bytes < 0)
    waiting_.store(0, kRelaxed);
}

// It aims at a few looks in each step of the clock. A thread that was busy
// makes this many frees before it notices that it no longer is, so they are
// fewer while much waits, though each look costs as much as a few frees.
int Controller::frees_to_next_look(int last, uint64_t elapsed_ms) const {
  if (elapsed_ms >= kSeldomMs) return 0;
  const bool much_waits = waiting_.load(kRelaxed) >= ptrdiff_t{2 * kLittle};
  return std::min(elapsed_ms != 0 ? last / 2 : 2 * last + 1,
                  much_waits ? 15 : 128);
}

uint64_t Controller::away_after_step(uint64_t elapsed_ms) {
  return less(std::min(elapsed_ms, kMostSavedUs * kTimeShare / 1000),
              kLongStepUs * kTimeShare / 1000);
}

size_t Controller::growth_step() const {
  return std::max(level_.load(kRelaxed) / 16, kLittle) +
         allowance_.load(kRelaxed);
}

bool Controller::is_growing(const Reading& now) const {
  return now.has_grown ||
         !is_older_than(kGrowthPauseMs, grown_ms_.load(kRelaxed), now.now_ms);
}

// A heap that merely stays large is in no hurry.
size_t Controller::steps_grown(const Reading& now) const {
  // A sweep of a smaller heap would have to spare all that it found.
  const size_t grown =
      less(now.committed, std::max(level_.load(kRelaxed), kSlack));
  return now.adapts && is_growing(now) ? grown / growth_step() : 0;
}

bool Controller::has_time(const Reading& now) const {
  const uint64_t paid_until_us = paid_until_us_.load(kRelaxed);
  return paid_until_us <= now.now_ms * 1000 ||
         is_older_than(kMemoryMs, paid_until_us / 1000, now.now_ms);
}

// The live blocks alone may be over the limit, and then haste is in vain.
bool Controller::must_hurry(const Reading& now) const {
  return steps_grown(now) != 0 ||
         (now.committed > now.soft_limit && has_purged_.load(kRelaxed));
}

Reason Controller::reason_to_sweep(const Reading& now) const {
  if (now.timer_ms == 0) return Reason::kNone;
  const uint64_t waited = less(now.now_ms, now.timer_ms);
  if (waited > now.delay_ms) {
    return waited > 2 * now.delay_ms ? Reason::kQuiet : Reason::kTime;
  }
  if (now.committed > now.soft_limit) {
    const bool has_paused =
        is_older_than(kLimitPauseMs, started_ms_.load(kRelaxed), now.now_ms);
    return must_hurry(now) || (has_paused && has_time(now)) ? Reason::kLimit
                                                            : Reason::kNone;
  }
  const size_t steps = steps_grown(now);
  if (steps == 0 || !now.has_grown) return Reason::kNone;
  return steps == 1 && !has_tried_trees_.load(kRelaxed) &&
                 is_older_than(kLeastIdleMs, started_ms_.load(kRelaxed),
                               now.now_ms)
             ? Reason::kGrowth
             : Reason::kExchange;
}

// By what the sweeps have found since the last review.
void Controller::review_reserve(const Reading& now) {
  const size_t spared = spared_.exchange(0, kRelaxed);
  const size_t reused = reused_.exchange(0, kRelaxed);
  size_t most = std::max(most_reused_.load(kRelaxed), reused);
  const bool was_used = reused >= spared - spared / 8;
  if (was_used || is_older_than(patience_ms_.load(kRelaxed),
                                used_ms_.load(kRelaxed), now.now_ms)) {
    if (!was_used) reserve_.store(std::min(reserve(), most), kRelaxed);
    used_ms_.store(now.now_ms, kRelaxed);
    most = 0;
  }
  most_reused_.store(most, kRelaxed);
}

void Controller::note_start(Reason reason, const Reading& now) {
  has_purged_.store(false, kRelaxed);
  // An exchange marks no page as idle, so no page's age counts from it.
  if (reason != Reason::kExchange) started_ms_.store(now.now_ms, kRelaxed);
  switch (reason) {
    case Reason::kGrowth:
      has_tried_trees_.store(true, kRelaxed);
      to_spare_.store(kSlack, kRelaxed);
      break;
    case Reason::kExchange:
    case Reason::kLimit:
      has_tried_trees_.store(false, kRelaxed);
      to_spare_.store(to_spare_in_exchange(now), kRelaxed);
      // The level gives way once sweeps no longer make room for the growth.
      if (yield_.exchange(0, kRelaxed) < growth_step() / 2)
        level_.store(now.committed, kRelaxed);
      break;
    default:
      allowance_.store(allowance_.load(kRelaxed) / 2, kRelaxed);
      note_freed(-waiting_.load(kRelaxed));  // The sweep will count it anew.
      review_reserve(now);
      to_spare_.store(reserve(), kRelaxed);
  }
  if (!now.adapts || now.committed > now.soft_limit)
    to_spare_.store(0, kRelaxed);
}

// Any size can use what an exchange would take, so it is likely to be missed.
// That is less so the more the heap has had to grow in spite of it.
size_t Controller::to_spare_in_exchange(const Reading& now) const {
  const size_t grown = less(now.committed, level_.load(kRelaxed));
  return kSlack + less(now.committed / 3, grown / 2);
}

uint64_t Controller::step_us(const Reading& now, uint64_t elapsed_ms) const {
  if (!must_hurry(now) && !has_time(now)) return 0;
  return elapsed_ms >= kSeldomMs || steps_grown(now) != 0 ? kLongStepUs
                                                          : kStepUs;
}

// A sweep that has itself outlasted the delay has no time to come twice.
Scope Controller::scope_of(Reason reason, const Reading& now) const {
  const bool is_late =
      now.adapts &&
      is_older_than(now.delay_ms, started_ms_.load(kRelaxed), now.now_ms);
  return (reason == Reason::kTime || reason == Reason::kGrowth) && !is_late
             ? Scope::kIdle
             : Scope::kAll;
}

void Controller::note_step(Reason reason, const Reading& after,
                           const StepResult& step) {
  // A step in which the thread was preempted has not cost all that time.
  const uint64_t cost_us =
      std::min(step.spent_us, 2 * kLongStepUs) * kTimeShare;
  const uint64_t now_us = after.now_ms * 1000;
  // Haste leaves no debt beyond one step's.
  const uint64_t paid_until_us =
      std::clamp(paid_until_us_.load(kRelaxed),
                 less(now_us, kMostSavedUs * kTimeShare), now_us);
  paid_until_us_.store(paid_until_us + cost_us, kRelaxed);
  to_spare_.store(less(bytes_to_spare(), step.spared), kRelaxed);
  reused_.fetch_add(step.newly_free, kRelaxed);
  if (reason == Reason::kTime)
    note_freed(static_cast<ptrdiff_t>(step.newly_free));
  if (is_timed(reason)) spared_.fetch_add(step.spared, kRelaxed);
  if (step.purged == 0) return;
  has_purged_.store(true, kRelaxed);
  yield_.fetch_add(step.purged, kRelaxed);
  if (is_timed(reason)) {
    // The heap would have grown into these pages if they had been of any use.
    if (is_growing(after)) return;
    if (purged_.fetch_add(step.purged, kRelaxed) < kLeastRegret)
      purged_ms_.store(after.now_ms, kRelaxed);
    purged_to_.store(after.committed, kRelaxed);
    return;
  }
  // What does not fit is no reserve, though the heap grew after its purge.
  reserve_.store(less(reserve(), step.purged), kRelaxed);
  if (reason == Reason::kExchange) allowance_.fetch_add(step.purged, kRelaxed);
}

}  // namespace fbf::internal

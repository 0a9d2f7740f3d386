// Decides when free pages go back. It sees only counts and times, and makes no
// call to the kernel.
//
// Its goal is to keep no free page that will not soon be used again:
//
//   time     A sweep starts a delay after something was freed. It marks free
//            pages as idle, and purges those that still were.
//   growth   One also starts whenever the heap has grown by a sixteenth, so
//            that pages which fit no request do not add to the peak. For as
//            long as sweeps make room, they hold the heap at that size.
//   cost     If the heap soon has to take back what time has purged, sweeps
//            spare twice that for as long as it keeps being used. If it has to
//            take back what growth has purged, it may grow that much further.
//   limit    Above the soft limit, nothing is spared and nothing waits.
//
// Sweeps advance in steps that calls take. Those may use a tenth of the
// time that passes, and more while the heap is over that size or the limit.
//
// Every field is written by any thread. Relaxed: a race only moves a sweep or
// misjudges an amount, and the next sweep sets it right.

#ifndef FBF_LIB_SWEEP_CONTROLLER_H_
#define FBF_LIB_SWEEP_CONTROLLER_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/entry.h"
#include "lib/pages/purge.h"

namespace fbf::internal {

// What the controller sees at one moment.
struct Reading {
  uint64_t now_ms;
  uint64_t timer_ms;    // Since when something has waited for a sweep, or 0.
  bool anything_waits;  // That, or a sweep is under way.
  size_t committed;
  size_t refetched;   // As refetched_bytes.
  size_t soft_limit;  // Or SIZE_MAX.
  uint64_t delay_ms;
  bool adapts;     // False if the user has set the delay.
  bool has_grown;  // Whether the caller has just taken new pages.
};

// Why a sweep starts.
enum class Reason : uint8_t {
  kNone,
  kTime,
  kQuiet,     // The delay has passed twice over, so all that is free is idle.
  kGrowth,    // It takes idle pages from the trees.
  kExchange,  // That was not enough, so it takes free granules and mappings.
  kLimit,
};

inline bool is_timed(Reason reason) {
  return reason == Reason::kTime || reason == Reason::kQuiet;
}

// What one step of a sweep has done.
struct StepResult {
  uint64_t spent_us;
  size_t purged;
  size_t newly_free;  // Bytes that had been used since the sweep before.
  size_t spared;
};

// All zeros is one that has seen nothing.
// NOLINTNEXTLINE(*.Padding): each group has cache lines of its own.
class Controller {
 public:
  static constexpr uint64_t kDefaultDelayMs = 400;
  // Above the limit, a sweep that has found nothing is this long from the next.
  static constexpr uint64_t kLimitPauseMs = 10;
  // Pages count as used again if that happens within this time.
  static constexpr uint64_t kMemoryMs = 10'000;

  // For each look at the clock. A thread counts what it frees, less what it
  // allocates, and may report that late.
  void observe(const Reading& now);
  void note_freed(ptrdiff_t bytes);

  // How many frees a thread may make before its next look, if it made `last`
  // in the `elapsed_ms` since the one before.
  int frees_to_next_look(int last, uint64_t elapsed_ms) const;

  // What is left of a thread's time away once it has paid for a step. So the
  // calls of a burst make up for the pause before it.
  static uint64_t away_after_step(uint64_t elapsed_ms);

  // Between sweeps.
  Reason reason_to_sweep(const Reading& now) const;
  void note_start(Reason reason, const Reading& now);

  // During one. The first returns how long a thread may spend on it now, if its
  // last look was `elapsed_ms` ago.
  uint64_t step_us(const Reading& now, uint64_t elapsed_ms) const;
  Scope scope_of(Reason reason, const Reading& now) const;
  size_t bytes_to_spare() const { return to_spare_.load(kRelaxed); }
  void note_step(Reason reason, const Reading& after, const StepResult& step);

  // What sweeps spare because it was needed again.
  size_t reserve() const { return reserve_.load(kRelaxed); }

 private:
  void regret(size_t bytes, const Reading& now);
  void review_reserve(const Reading& now);
  size_t growth_step() const;
  bool is_growing(const Reading& now) const;
  size_t steps_grown(const Reading& now) const;
  size_t to_spare_in_exchange(const Reading& now) const;
  bool has_time(const Reading& now) const;
  bool must_hurry(const Reading& now) const;

  // Read at each look, and seldom written.

  // The size that growth is measured from, and what it may add to a sixteenth.
  Atomic<size_t> level_{0};
  Atomic<size_t> allowance_{0};
  Atomic<uint64_t> grown_ms_{0};
  Atomic<size_t> refetched_{0};  // As last seen.
  // What time has purged and the heap has not taken back, since when, and the
  // size that it left.
  Atomic<size_t> purged_{0};
  Atomic<uint64_t> purged_ms_{0};
  Atomic<size_t> purged_to_{0};

  // Written by sweeps.

  alignas(kCacheLine) Atomic<uint64_t> paid_until_us_{0};
  Atomic<uint64_t> started_ms_{0};
  Atomic<bool> has_purged_{false};  // The sweep under way, or else the last.
  Atomic<bool> has_tried_trees_{false};  // Since the last exchange.
  Atomic<size_t> yield_{0};              // Purged since then.
  Atomic<size_t> to_spare_{0};
  // What they have spared since the last timed one began, and found used.
  Atomic<size_t> spared_{0};
  Atomic<size_t> reused_{0};
  // Once patience has run out since all of the reserve was last used, it
  // shrinks to the most that has been since.
  Atomic<size_t> reserve_{0};
  Atomic<uint64_t> used_ms_{0};
  Atomic<uint64_t> patience_ms_{0};
  Atomic<size_t> most_reused_{0};

  // Written once for each MiB that a thread frees or takes.
  alignas(kCacheLine) Atomic<ptrdiff_t> waiting_{0};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_CONTROLLER_H_

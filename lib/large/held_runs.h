// Spares a thread that frees a run and soon needs another the global pool.
//
// The freed run stays claimed, and its occupant becomes kHeldRun. It belongs to
// nobody: whoever replaces that occupant by a CAS has it. The thread only
// remembers where to look, so sweeps and a heap that is about to grow can take
// any held run, whatever that thread is doing.
//
// They find it in the set held_runs(). A holder modifies the occupant and then
// reads the set, and they modify the set and then the occupant. Both steps on
// the occupant are acq_rel, so either they see the run held, or the holder sees
// that it is no longer listed. Those steps also hand over the run's bytes.

#ifndef FBF_LIB_LARGE_HELD_RUNS_H_
#define FBF_LIB_LARGE_HELD_RUNS_H_

#include <cstddef>

#include "lib/space/address_map.h"
#include "lib/space/arena_state.h"
#include "lib/space/granule_sets.h"
#include "lib/space/stagger.h"

namespace fbf::internal {

// All zeros is a thread that remembers none.
class HeldRuns {
 public:
  // A MiB and its padding. Filling a longer run takes far longer than any
  // search for it.
  static constexpr size_t kMostGranules = 17;

  // For each run that the thread gets from the pool.
  void remember(char* run, size_t granules) {
    if (granules <= kMostGranules) runs_[granules] = run;
  }

  // Frees a live run if it is the thread's newest of its length. Any other is
  // no sign that it will soon want one again. Only the default arena's are
  // held.
  FBF_ALWAYS_INLINE bool try_hold(char* run, Occupant occupant) const {
    if (newest(occupant.granules()) != run ||
        (occupant.flags() & Occupant::kAdvised) != 0 ||
        tag_of(run).load(kRelaxed) != 0) {
      return false;
    }
    if (FBF_UNLIKELY(Entry::of(run).occupant.exchange(
                         occupant.held().word(), kAcqRel) != occupant.word()))
      report_second_free(run + occupant.lead());
    if (FBF_UNLIKELY(!is_among_held_runs(run))) list(run);
    return true;
  }

  // Returns a block of `size` bytes with a lead. Returns null if no run that
  // long is held, and at the memory limit.
  FBF_ALWAYS_INLINE char* try_take(size_t size) const {
    const size_t granules = divide_up(size + kMinPage, kGranule);
    char* const run =
        size < kMostGranules * kGranule ? newest(granules) : nullptr;
    if (run == nullptr) return nullptr;
    const Occupant held = Occupant::in_region(run);
    if (!is_held(held) || held.granules() != granules || held.lead() == 0)
      return nullptr;
    const Occupant live = Occupant::run(held.bytes(), held.lead());
    if (!seize(run, held, live)) return nullptr;
    const bool fits = held.bytes() - (size + kMinPage) < kMinPage;
    return FBF_LIKELY(fits) || refit(run, live, size + kMinPage)
               ? run + live.lead()
               : nullptr;
  }

  // Takes a member out of the set, and returns its granules to the pool if it
  // is held. Returns whether it was.
  static bool release(size_t number);

 private:
  char* newest(size_t granules) const {
    return granules <= kMostGranules ? runs_[granules] : nullptr;
  }
  static bool is_held(Occupant occupant) {
    return occupant.kind() == Occupant::kHeldRun;
  }
  static bool seize(char* run, Occupant held, Occupant live) {
    uint32_t word = held.word();
    return Entry::of(run).occupant.compare_exchange_strong(word, live.word(),
                                                           kAcquire, kRelaxed);
  }
  [[noreturn]] static void report_second_free(const char* block);
  static void list(const char* run);
  static bool refit(char* run, Occupant live, size_t bytes);

  char* runs_[kMostGranules + 1];  // By their count of granules.
};

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_HELD_RUNS_H_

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

#include <algorithm>
#include <cstddef>

#include "lib/pages/huge_pages.h"
#include "lib/space/address_map.h"
#include "lib/space/arena_state.h"
#include "lib/space/granule_sets.h"
#include "lib/space/stagger.h"

namespace fbf::internal {

// All zeros is a thread that remembers none.
class HeldRuns {
 public:
  // A longer run is opened to huge pages, and has to be closed when it is
  // freed.
  static constexpr size_t kMostBytes = kMinAdvisedBytes - kGranule;

  // For each run that the thread gets from the pool.
  void remember(char* run, size_t bytes) {
    if (bytes <= kMostBytes) runs_[place_of(bytes)] = run;
  }

  // Frees a live run if it is the one that the thread remembers for its length.
  // Any other is no sign that it will soon want one again. Only the default
  // arena's are held. Calls on_listing() if the run is news to the sweeps.
  template <class OnListing>
  FBF_ALWAYS_INLINE bool try_hold(char* run, Occupant occupant,
                                  OnListing on_listing) const {
    if (runs_[place_of(occupant.bytes())] != run ||
        occupant.bytes() > kMostBytes ||
        (occupant.flags() & Occupant::kAdvised) != 0 ||
        tag_of(run).load(kRelaxed) != 0) {
      return false;
    }
    if (FBF_UNLIKELY(Entry::of(run).occupant.exchange(
                         occupant.held().word(), kAcqRel) != occupant.word()))
      report_second_free(run + occupant.lead());
    if (FBF_UNLIKELY(!is_among_held_runs(run))) {
      list(run);
      on_listing();
    }
    return true;
  }

  // Returns a block of `size` bytes with a lead, or null if no run of just so
  // many pages is held.
  FBF_ALWAYS_INLINE char* try_take(size_t size) const {
    return try_seize(size + kMinPage, kMinPage);
  }

  // The same for any run of so many granules. It fails at the memory limit.
  char* try_refit(size_t size) const;

  // Takes a member out of the set, and returns its granules to the pool if it
  // is held. Returns whether it was.
  static bool release(size_t number);

 private:
  // Each length up to a MiB and its padding has a place, and the rest share
  // one.
  static constexpr size_t kPlaces = 18;
  static size_t place_of(size_t bytes) {
    return std::min((bytes - 1) / kGranule, kPlaces - 1);
  }

  // Makes a held run live if it has `bytes`, with both rounded up to `step`.
  FBF_ALWAYS_INLINE char* try_seize(size_t bytes, size_t step) const {
    char* const run = runs_[place_of(bytes)];
    if (run == nullptr) return nullptr;
    const Occupant held = Occupant::in_region(run);
    return is_held(held) && ((held.bytes() - 1) ^ (bytes - 1)) < step &&
                   held.lead() != 0 && seize(run, held)
               ? run + held.lead()
               : nullptr;
  }

  static bool is_held(Occupant occupant) {
    return occupant.kind() == Occupant::kHeldRun;
  }
  static bool seize(char* run, Occupant held) {
    uint32_t word = held.word();
    return Entry::of(run).occupant.compare_exchange_strong(
        word, held.revived().word(), kAcquire, kRelaxed);
  }
  [[noreturn]] static void report_second_free(const char* block);
  static void list(const char* run);

  char* runs_[kPlaces];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_HELD_RUNS_H_

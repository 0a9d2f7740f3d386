#include "lib/large/held_runs.h"

#include "lib/large/run_blocks.h"
#include "lib/os/message.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {

bool HeldRuns::release(size_t number) {
  if (!held_runs().clear(number)) return false;
  char* const run = granule_start(number);
  Atomic<uint32_t>& word = Entry::of(run).occupant;
  const Occupant held(word.fetch_add(0, kRelease));
  const Occupant live = Occupant::run(held.bytes(), held.lead());
  // If this fails, whoever holds the run next finds that it is not listed.
  if (!is_held(held) || !seize(run, held, live)) return false;
  free_run_block(run, live);
  return true;
}

void HeldRuns::report_second_free(const char* block) {
  os::report_misuse(os::Misuse::kDoubleFree, block);
}

void HeldRuns::list(const char* run) {
  held_runs().set(granule_number(run));
  sweep_timer.request();
}

// Frees the run if it fails.
bool HeldRuns::refit(char* run, Occupant live, size_t bytes) {
  bytes = round_up(bytes, os::page_size());
  if (!commit(run, bytes)) {
    free_run_block(run, live);
    return false;
  }
  // A store would cut a release() off from the next try_hold().
  Entry::of(run).occupant.exchange(Occupant::run(bytes, live.lead()).word(),
                                   kRelaxed);
  return true;
}

}  // namespace fbf::internal

#include "lib/large/held_runs.h"

#include "lib/large/run_blocks.h"
#include "lib/os/message.h"
#include "lib/pages/commit.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {

bool HeldRuns::release(size_t number) {
  if (!held_runs().clear(number)) return false;
  char* const run = granule_start(number);
  Atomic<uint32_t>& word = Entry::of(run).occupant;
  const Occupant held(word.fetch_add(0, kRelease));
  // If this fails, whoever holds the run next finds that it is not listed.
  if (!is_held(held) || !seize(run, held)) return false;
  free_run_block(run, held.revived());
  return true;
}

void HeldRuns::report_second_free(const char* block) {
  os::report_misuse(os::Misuse::kDoubleFree, block);
}

void HeldRuns::list(const char* run) {
  held_runs().set(granule_number(run));
  sweep_timer.request();
}

char* HeldRuns::try_refit(size_t size) const {
  char* const block = try_seize(size + kMinPage, kGranule);
  if (block == nullptr) return nullptr;
  const Occupant live = Occupant::in_region(block);
  char* const run = block - live.lead();
  const size_t bytes = round_up(size + kMinPage, kMinPage);
  if (!commit(run, bytes)) {
    free_run_block(run, live);
    return nullptr;
  }
  // A store would cut a release() off from the next try_hold().
  Entry::of(run).occupant.exchange(Occupant::run(bytes, live.lead()).word(),
                                   kRelaxed);
  return block;
}

}  // namespace fbf::internal

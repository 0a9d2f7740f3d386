#include "lib/api/lifetime.h"

#include <pthread.h>

#include "lib/api/backend.h"
#include "lib/calls/calls.h"
#include "lib/heap/loans.h"
#include "lib/inspect/report.h"
#include "lib/os/clock.h"
#include "lib/os/fence.h"
#include "lib/os/options.h"
#include "lib/os/saved_stderr.h"
#include "lib/pages/huge_split.h"
#include "lib/profile/profile_files.h"
#include "lib/sweep/background.h"

namespace fbf::internal {
namespace {

// Every table of this copy's has the same function here.
bool serves_the_process() { return backend().stats == read_stats; }

// Written before main() and read after it.
os::SavedStderr report_stream;

}  // namespace

void start_up() noexcept {
  if (!serves_the_process()) return;
  load_options();
  if (get_option(Option::kPrintStats) != 0) report_stream.save();
  os::prepare_to_fence();
  pthread_atfork([] { note_fork(os::now_ms()); }, nullptr,
                 [] {
                   os::forget_other_threads();
                   scope_purpose.fetch_add(1, kRelaxed);
                   resume_background_purge_in_child();
                 });
  if (get_option(Option::kBackgroundPurge) != 0) run_background_purge(true);
  // The first allocation may have come before there was an environment.
  if (const size_t interval = get_option(Option::kSampleInterval)) {
    calls::set_sample_interval(interval);
  }
  start_profile_files();
}

void report_at_exit() noexcept {
  finish_profile_files();
  if (serves_the_process() && get_option(Option::kPrintStats) != 0) {
    write_report(report_stream.file_descriptor());
  }
}

}  // namespace fbf::internal

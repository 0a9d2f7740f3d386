#include "lib/api/backend.h"

#include "lib/api/lifetime.h"
#include "lib/blocks/blocks.h"
#include "lib/calls/calls.h"
#include "lib/calls/moves.h"
#include "lib/inspect/heap_map.h"
#include "lib/inspect/report.h"
#include "lib/move/fresh_slots.h"
#include "lib/profile/heap_profile.h"
#include "lib/profile/profile_files.h"
#include "lib/space/budget.h"
#include "lib/space/sweep_timer.h"
#include "lib/sweep/background.h"
#include "lib/watch/tools.h"

namespace fbf::internal {
namespace {

// These are here since a static link takes only the files that something names.
// The priorities put them around the program's own static objects.
__attribute__((constructor(101))) void before_main() { start_up(); }
__attribute__((destructor(101))) void after_main() { report_at_exit(); }

void change_option(Option option, uint64_t value) noexcept {
  set_option(option, value);
  sweep_timer.doorbell.ring();  // The next sweep may be due sooner.
}

}  // namespace

const Backend kOwnBackend = {
    calls::alloc, calls::alloc_zeroed, calls::alloc_near,  calls::resize,
    calls::free,  calls::free_sized,   calls::usable_size, calls::owns,
    trim_all,     change_option,       read_stats,         write_report,
};

const Extension kOwnExtension = {
    sizeof(Extension),
    read_stats,
    []() noexcept { return committed_bytes.value(); },
    run_background_purge,
    calls::alloc_replacement,
    calls::relocate,
    place_next_like,
    calls::set_sample_interval,
    write_profile,
    write_map,
    [](size_t bytes) noexcept {
      change_option(Option::kSoftLimit, bytes);
      if (bytes != 0 && committed_bytes.value() > bytes) backend().trim();
    },
    get_option,
    []() noexcept { return !tools::memcheck_serves(); },
    usable_size_for,
    calls::resize_in_place,
    flush_thread,
    sweep_what_is_due,
    has_background_purge,
    estimate_totals,
    report_lines,
    write_profile_files,
    &kArenaCalls,
};

}  // namespace fbf::internal

const fbf::internal::Backend* fbf_backend_v1 = &fbf::internal::kOwnBackend;
const fbf::internal::Extension* fbf_extension_v1 =
    &fbf::internal::kOwnExtension;

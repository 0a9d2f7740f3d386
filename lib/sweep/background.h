// A thread that sweeps while nothing calls the allocator.

#ifndef FBF_LIB_SWEEP_BACKGROUND_H_
#define FBF_LIB_SWEEP_BACKGROUND_H_

#include "lib/sweep/controller.h"

namespace fbf::internal {

// Never call this from inside an allocation: it may create a thread.
void run_background_purge(bool enabled) noexcept;

bool has_background_purge() noexcept;

// Whether other threads can leave the sweeps to it.
bool background_purge_will_do(const Reading& now);

// For the child of a fork(), which gets a thread of its own if the options say
// so.
void resume_background_purge_in_child() noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_BACKGROUND_H_

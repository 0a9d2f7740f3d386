// Gives free pages back, whichever thread freed them.
//
// A sweep passes once over the heaps, trees, held runs, free granules and
// cached mappings that are listed. It is only a cursor, which any call may move
// on by one bounded step. The controller says when.

#ifndef FBF_LIB_SWEEP_SWEEP_H_
#define FBF_LIB_SWEEP_SWEEP_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "lib/heap/heap.h"
#include "lib/os/options.h"
#include "lib/space/budget.h"
#include "lib/space/sweep_timer.h"
#include "lib/sweep/controller.h"

namespace fbf::internal {

extern Controller controller;

Reading take_reading(uint64_t now_ms, bool has_grown = false);

bool sweep_is_under_way();

// If not, only time or growth can make a step due.
bool may_step_at_once();

// How long it is until the next step is due, or UINT64_MAX if none will be.
uint64_t ms_to_next_step(const Reading& now);

// For a thread that has nothing else to do.
constexpr uint64_t kAllTheTime = UINT64_MAX;

// Takes that step if it is due, and returns whether it did. `self` is the
// caller's heap, or null, and `elapsed_ms` the time since its last look.
bool sweep_if_due(Reading now, Heap* self, uint64_t elapsed_ms = kAllTheTime);

// Gives back every free page now. Returns the bytes.
size_t sweep_everything(Heap* self);

// The same for one arena alone.
void sweep_arena(ArenaState& arena, Heap* self);

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_SWEEP_H_

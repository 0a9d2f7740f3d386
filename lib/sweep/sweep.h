// Gives free pages back, whichever thread freed them.
//
// A sweep starts a purge delay after something was left for it, and passes once
// over the heaps, trees, free granules and cached mappings that are listed. It
// marks the free pages that it finds as idle, and purges those that still were.
// A sweep is only a cursor, which any call may move on by one bounded step.

#ifndef FBF_LIB_SWEEP_SWEEP_H_
#define FBF_LIB_SWEEP_SWEEP_H_

#include <cstddef>
#include <cstdint>

#include "lib/heap/heap.h"

namespace fbf::internal {

// A step for a thread that seldom calls, or a sweep would take it very long.
constexpr uint64_t kLongStepUs = 900;

// Whether a sweep is under way, or will be.
bool sweep_is_pending();

// How long it is until the next step is due, or UINT64_MAX if none will be.
uint64_t ms_to_next_step(uint64_t now_ms);

// Takes that step if it is due. `self` is the caller's heap, or null.
void sweep_if_due(uint64_t now_ms, Heap* self, uint64_t step_us = kStepUs);

// Gives back every free page now. Returns the bytes.
size_t sweep_everything(Heap* self);

// If the heap has grown: gives back free pages that could not serve, if there
// are too many of those.
void make_way_for_growth();

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_SWEEP_H_

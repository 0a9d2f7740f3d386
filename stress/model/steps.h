// The sizes and steps that the scenarios over the heaps share.

#ifndef FBF_STRESS_MODEL_STEPS_H_
#define FBF_STRESS_MODEL_STEPS_H_

#include <cstddef>
#include <new>

#include "lib/heap/heap.h"
#include "lib/space/runs.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {

// An alignment that keeps a block from being staggered.
constexpr std::align_val_t kEven{2 * internal::kCacheLine};

// A thread's first trees have one granule, so with that these make trees of one
// slot, of two, of four, and of two leaves.
constexpr size_t kWhole = internal::kGranule;
constexpr size_t kHalf = kWhole / 2;
constexpr size_t kQuarter = kWhole / 4;
constexpr size_t kSmall = kWhole / 128;

constexpr size_t kRun = 3 * internal::kGranule;
constexpr size_t kMapped = internal::kMaxRunBytes + internal::kGranule;

// As on_thread(), but the thread's next few calls will not look at the clock.
// Returns its heap.
internal::Heap* prepare(int thread, Action action);

// Gives a thread a heap, and nothing in it.
internal::Heap* start(int thread);

// Lets a purge delay pass, and takes the step of a sweep that is then due.
// Unless the thread misses deadlines, that is the whole sweep.
void sweep();

// Whether one is under way, or will be.
bool sweep_is_pending();

// Empties another thread's bin and closes it, so that its frees spill.
void steal(internal::Heap* heap, size_t size);

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_STEPS_H_

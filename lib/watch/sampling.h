// Keeps the profiler's samples in step with the heap's blocks.
//
// While sampling is on, the inline path is closed to allocations, which pass a
// countdown instead. Frees stay inline: a sampled slot's mark sends its own to
// the slow path, where those of larger blocks go anyway.

#ifndef FBF_LIB_WATCH_SAMPLING_H_
#define FBF_LIB_WATCH_SAMPLING_H_

#include <cstddef>

#include "fbf/internal/thread_state.h"
#include "lib/blocks/live_block.h"
#include "lib/heap/heap.h"
#include "lib/profile/sampler.h"

namespace fbf::internal::sampling {

// For a request that has_bin_for() has declined. If this returns true, it has
// been counted and must go to its bin after all.
FBF_ALWAYS_INLINE bool admit_to_bin(size_t size) {
  if (thread_state.bins == nullptr) return false;
  auto& countdown = Heap::of(thread_state.bins).annex<profile::Countdown>();
  if (!countdown.can_skip(size)) return false;
  countdown.skip(size);
  return true;
}

// For after each opening of the inline paths.
void close_inline_alloc_if_on();

void on_alloc(const LiveBlock& block, size_t size);
// Gives the new slot a copy of the old one's sample, so that a profile goes on
// naming the code that allocated it.
void on_replacement(const LiveBlock& old, const LiveBlock& block);
void on_free(const LiveBlock& block);

// The block's sample, if it has one. It is held for the length of a resize.
using Held = profile::SampleTable::Held;
Held hold(const LiveBlock& block);
void on_resize(Held sample, const LiveBlock& old, const LiveBlock& block,
               size_t size);

}  // namespace fbf::internal::sampling

#endif  // FBF_LIB_WATCH_SAMPLING_H_

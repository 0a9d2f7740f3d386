// The process's samples, and the countdowns that choose them.

#ifndef FBF_LIB_PROFILE_SAMPLER_H_
#define FBF_LIB_PROFILE_SAMPLER_H_

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "lib/profile/countdown.h"
#include "lib/profile/sample_table.h"
#include "lib/profile/site_table.h"

namespace fbf::internal::profile {

extern SampleTable samples;
extern SiteTable sites;

// Written by any thread that takes a sample. Relaxed: they are only reported.
struct History {
  Atomic<size_t> last_interval;
  // The samples that found no room, and the bytes that they stood for.
  Atomic<size_t> dropped_samples;
  Atomic<size_t> dropped_bytes;
};
extern History history;

// Brings a countdown in line with the option. Returns whether
// sampling is on.
bool follow_interval(Countdown& countdown);

// Adds a sample to `samples`, or else counts it as dropped and returns false.
bool keep_sample(const void* block, const Sample& sample);

// Counts a new block. Returns whether it is now in `samples`.
bool count_block(Countdown& countdown, const void* block, size_t size);

}  // namespace fbf::internal::profile

#endif  // FBF_LIB_PROFILE_SAMPLER_H_

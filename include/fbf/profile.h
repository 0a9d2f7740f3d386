// Shows what holds a program's memory: which code, and whether it is live data
// or fragmentation. Other threads may go on allocating during any of these.

#ifndef FBF_PROFILE_H_
#define FBF_PROFILE_H_

#include <cstddef>

#include "fbf/internal/config.h"

namespace fbf {

// Records the call stack of about one block in every `mean_bytes` allocated.
// 0, the default, stops that; earlier samples stay until their blocks are
// freed. Overrides FBF_SAMPLE_INTERVAL.
FBF_EXPORT void set_sample_interval(std::size_t mean_bytes) noexcept;

// Both writers return false, with errno set, if they cannot write. They do not
// use the heap, and are safe in a signal handler.

// The sampled blocks by call stack, those that are live and all that were
// allocated, in the text format that pprof reads.
FBF_EXPORT bool write_heap_profile(int file_descriptor) noexcept;

// An SVG picture of the heap's pages. It needs no sampling.
FBF_EXPORT bool write_heap_map(int file_descriptor) noexcept;

}  // namespace fbf

#endif  // FBF_PROFILE_H_

// What the debugging tools and the profiler are told about the heap's blocks.

#ifndef FBF_LIB_WATCH_TOOLS_H_
#define FBF_LIB_WATCH_TOOLS_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/blocks/live_block.h"
#include "lib/watch/sampling.h"

namespace fbf::internal::tools {

// A set of these bits.
using Tools = uint8_t;
constexpr Tools kUndetected = 1;  // Nobody has looked yet.
constexpr Tools kMemcheck = 2;
constexpr Tools kSeeEveryCall = 4;  // The sanitizers and heaptrack.
constexpr Tools kProfiler = 8;  // It is on, or has been and may hold samples.

// Written by the first calls, and by whoever turns sampling on. Relaxed: a
// thread that frees a sampled block got it from one that had seen kProfiler.
extern __attribute__((visibility("hidden"))) Atomic<Tools> present;

Tools detect();

// Whether the call must go to memcheck_heap.h. Each call asks this first.
FBF_ALWAYS_INLINE bool memcheck_serves() {
  return FBF_UNLIKELY(present.load(kRelaxed) & (kUndetected | kMemcheck)) &&
         (detect() & kMemcheck) != 0;
}

// Whether any tool has to hear of the events below.
inline bool are_watching() { return present.load(kRelaxed) != 0; }

// Opens those of the thread's inline paths that no tool needs closed.
void open_unwatched_paths(const void* block);

// A block is new, and `size` of its bytes were asked for.
void on_alloc(const LiveBlock& block, size_t size);

// A block is new, and the bytes of `old` are about to move into it.
void on_replacement(const LiveBlock& old, const LiveBlock& block);

// The block may be about to give up some of its memory. If it does not, the
// caller puts the sample back.
[[nodiscard]] sampling::Held before_resize(const LiveBlock& block, size_t size);

// The block has been resized without a copy, though it may have moved.
void on_resize(sampling::Held sample, const LiveBlock& old,
               const LiveBlock& block, size_t size);

// The first `bytes` may be read or written, whatever was asked for.
void on_use_of(const LiveBlock& block, size_t bytes);

// The block is about to be freed.
void on_free(const LiveBlock& block);

}  // namespace fbf::internal::tools

#endif  // FBF_LIB_WATCH_TOOLS_H_

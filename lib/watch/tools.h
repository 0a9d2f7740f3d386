// What the debugging tools are told about the heap's blocks.

#ifndef FBF_LIB_WATCH_TOOLS_H_
#define FBF_LIB_WATCH_TOOLS_H_

#include <cstddef>

#include "lib/heap/live_block.h"
#include "lib/os/sanitizer.h"

namespace fbf::internal::tools {

// Whether any tool has to hear of the events below.
inline bool are_watching() { return sanitizer::watches_blocks(); }

// A block is new, or has been resized, and `size` of its bytes were asked for.
void on_alloc(const LiveBlock& block, size_t size);

// The block may be about to give up some of its memory.
void before_resize(const LiveBlock& block, size_t size);

// The first `bytes` may be read or written, whatever was asked for.
void on_use_of(const LiveBlock& block, size_t bytes);

// The block is about to be freed.
void on_free(const LiveBlock& block);

}  // namespace fbf::internal::tools

#endif  // FBF_LIB_WATCH_TOOLS_H_

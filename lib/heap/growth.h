// Finds granules for a tree or a block, and makes the heap grow only when the
// memory that any thread has freed cannot serve.

#ifndef FBF_LIB_HEAP_GROWTH_H_
#define FBF_LIB_HEAP_GROWTH_H_

#include <cstddef>

#include "lib/heap/heap.h"

namespace fbf::internal {

// Claims `count` mapped granules, or settles for `fewest` dirty ones and
// updates `count`. `self` is the caller's heap, or null. Returns null on
// failure.
char* claim_for_use(size_t& count, size_t fewest, Heap* self);

// The lowest `count` free granules, mapped, dirty or not.
char* claim_and_map(size_t count);

// Before the heap grows by `bytes`: gives back free pages that could not serve,
// if there are too many of those.
void make_way_for(size_t bytes);

// Called once a sweep.
void age_spare_allowance();

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_GROWTH_H_

// Finds granules for a tree or a block, and makes the heap grow only when the
// memory that any thread has freed cannot serve.

#ifndef FBF_LIB_HEAP_SUPPLY_H_
#define FBF_LIB_HEAP_SUPPLY_H_

#include <cstddef>

#include "lib/heap/heap.h"

namespace fbf::internal {

// Claims `count` mapped granules, or settles for `fewest` dirty ones and
// updates `count`. `self` is the caller's heap, or null. Returns null on
// failure.
char* claim_for_use(size_t& count, size_t fewest, Heap* self);

// The lowest `count` free granules, mapped, dirty or not.
char* claim_and_map(size_t count);

// The heap has had to grow, although there may be free pages that fit no
// request. The layer above takes the sum, and gives some of those back.
void note_growth(size_t bytes);
size_t take_growth();

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_SUPPLY_H_

// Finds granules for a tree or a block, and makes the heap grow only when the
// memory that any thread has freed cannot serve.

#ifndef FBF_LIB_HEAP_SUPPLY_H_
#define FBF_LIB_HEAP_SUPPLY_H_

#include <cstddef>

#include "lib/heap/heap.h"
#include "lib/pages/use.h"

namespace fbf::internal {

struct RunWanted {
  size_t granules;
  size_t fewest = granules;  // So many will do, if they are dirty.
  size_t step = 1;           // In granules. The run starts at a multiple of it.
  size_t used_bytes = 0;     // How much of it will be committed at once.
  Use use = Use::kUnknown;
};

// Claims mapped granules, and sets `wanted.granules` to their count. `self` is
// the caller's heap, or null. Returns null on failure.
char* claim_for_use(RunWanted& wanted, Heap* self);

// The lowest free granules, mapped, dirty or not. It maps nothing that the
// memory limit would not let the caller use.
char* claim_and_map(const RunWanted& wanted);

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_SUPPLY_H_

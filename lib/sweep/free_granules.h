// The part of a sweep that gives back the pages of free granules.

#ifndef FBF_LIB_SWEEP_FREE_GRANULES_H_
#define FBF_LIB_SWEEP_FREE_GRANULES_H_

#include "lib/pages/purge.h"

namespace fbf::internal {

// Takes a chunk's free runs from `from` on. If time runs out it lists the next
// run, which lies ahead of the cursor. Returns whether the next sweep should
// come again.
bool sweep_chunk(char* from, Purge& purge);

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_FREE_GRANULES_H_

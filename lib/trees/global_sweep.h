#ifndef FBF_LIB_TREES_GLOBAL_SWEEP_H_
#define FBF_LIB_TREES_GLOBAL_SWEEP_H_

#include <cstddef>

#include "lib/pages/sweep_timer.h"

namespace fbf::internal {

// Gives back the free pages that need no owner's help, and requests another
// sweep if some are not due yet. Any number of threads may sweep at once.
// Returns the bytes purged.
size_t sweep_globally(Reach reach);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_GLOBAL_SWEEP_H_

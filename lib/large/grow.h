// Takes memory that the process does not have yet.

#ifndef FBF_LIB_LARGE_GROW_H_
#define FBF_LIB_LARGE_GROW_H_

#include <cstddef>

#include "lib/pages/use.h"

namespace fbf::internal {

// Claims the lowest free run of `count` granules, warm or not, and reserves
// more address space if there is none. Returns null on failure.
char* claim_or_reserve_run(size_t count, Use use);

// The same, but where no block has ever been, so that a write through a stale
// pointer cannot land there. Only with no address space left is it any run.
char* claim_run_for_metadata(size_t count);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_GROW_H_

// Takes memory that the process does not have yet.

#ifndef FBF_LIB_SPACE_GROW_H_
#define FBF_LIB_SPACE_GROW_H_

#include <cstddef>

#include "lib/space/use.h"

namespace fbf::internal {

// Claims the lowest free run of `count` granules, warm or not, and reserves
// more address space if there is none. Returns null on failure.
char* claim_or_reserve_run(size_t count, Use use);

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_GROW_H_

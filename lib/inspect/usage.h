// Counts what is live by reading the marks, so that allocating and freeing
// count nothing. Exact when no other thread is inside the allocator.

#ifndef FBF_LIB_INSPECT_USAGE_H_
#define FBF_LIB_INSPECT_USAGE_H_

#include <cstddef>

#include "fbf/internal/size_class.h"

namespace fbf::internal {

struct Tally {
  size_t blocks = 0;
  size_t bytes = 0;
};

struct Usage {
  Tally total() const;

  Tally slots[kClassCount];
  Tally medium;
  Tally large;  // From kLargeBytes on.
};

Usage count_usage();

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_USAGE_H_

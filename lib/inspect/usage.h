// Counts what is live by reading the marks, so that allocating and freeing
// count nothing. Exact when no other thread is inside the allocator.

#ifndef FBF_LIB_INSPECT_USAGE_H_
#define FBF_LIB_INSPECT_USAGE_H_

#include <cstddef>

#include "fbf/internal/size_class.h"
#include "lib/space/address_map.h"

namespace fbf::internal {

struct Tally {
  Tally& operator+=(const Tally& other) {
    blocks += other.blocks;
    bytes += other.bytes;
    return *this;
  }

  size_t blocks = 0;
  size_t bytes = 0;
};

struct Usage {
  Tally total() const;

  Tally slots[kClassCount];
  Tally medium;
  Tally large;  // From kLargeBytes on.
};

// Of one tree or run.
Tally tally_of(const char* start, Occupant occupant);

Usage count_usage();

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_USAGE_H_

#ifndef FBF_LIB_LARGE_NEW_BLOCK_H_
#define FBF_LIB_LARGE_NEW_BLOCK_H_

#include <cstddef>

#include "lib/space/budget.h"

namespace fbf::internal {

struct NewBlock {
  char* start = nullptr;   // Null on failure.
  size_t dirty_bytes = 0;  // The block is zero from here on.
};

// From this size on, a block moves rather than being copied as it grows, and
// the report calls it large.
constexpr size_t kLargeBytes = size_t{16} << 20;

// The live blocks of at least that size.
inline Gauge large_block_count;
inline Gauge large_block_bytes;

inline void count_block(size_t bytes) {
  if (bytes < kLargeBytes) return;
  large_block_count.add(1);
  large_block_bytes.add(bytes);
}

inline void uncount_block(size_t bytes) {
  if (bytes < kLargeBytes) return;
  large_block_count.subtract(1);
  large_block_bytes.subtract(bytes);
}

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_NEW_BLOCK_H_

#ifndef FBF_LIB_LARGE_NEW_BLOCK_H_
#define FBF_LIB_LARGE_NEW_BLOCK_H_

#include <cstddef>

#include "lib/space/budget.h"
#include "lib/space/stagger.h"

namespace fbf::internal {

struct NewBlock {
  char* start = nullptr;   // Null on failure.
  size_t dirty_bytes = 0;  // The block is zero from here on.
};

// From this size on, a block moves rather than being copied as it grows, and
// the report calls it large.
constexpr size_t kLargeBytes = size_t{16} << 20;

// The live blocks with at least so many usable bytes, those bytes, and what
// their pages have besides.
inline Gauge large_block_count;
inline Gauge large_block_bytes;
inline Gauge large_block_padding;

// Both take all the bytes of a block's pages.
inline void count_block(size_t bytes, size_t lead) {
  if (usable_part(bytes, lead) < kLargeBytes) return;
  large_block_count.add(1);
  large_block_bytes.add(usable_part(bytes, lead));
  large_block_padding.add(padding_for(lead));
}

inline void uncount_block(size_t bytes, size_t lead) {
  if (usable_part(bytes, lead) < kLargeBytes) return;
  large_block_count.subtract(1);
  large_block_bytes.subtract(usable_part(bytes, lead));
  large_block_padding.subtract(padding_for(lead));
}

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_NEW_BLOCK_H_

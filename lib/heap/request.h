// Which size class serves a request, and which requests a block can have met.

#ifndef FBF_LIB_HEAP_REQUEST_H_
#define FBF_LIB_HEAP_REQUEST_H_

#include <cstddef>

#include "fbf/internal/bits.h"
#include "fbf/internal/size_class.h"
#include "lib/space/address_map.h"

namespace fbf::internal {

constexpr size_t kNoClass = 0;

// The class for a request, or kNoClass if no slot can meet it.
size_t class_for(size_t size, size_t alignment);

// Aborts unless `size` can be what was asked for the block with this entry.
void check_size(const void* block, Entry entry, size_t size);

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_REQUEST_H_

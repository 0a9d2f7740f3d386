// Addresses at which a pool is likely to find room to grow in place.
//
// The kernel packs mappings downward, with no gap above a new one. Reserving a
// gap would count against `ulimit -v`, so a growing pool instead asks for an
// address in a part of the address space that nothing else is drawn to. It is
// only a wish: a pool that does not get it works as well, in several segments.

#ifndef FBF_LIB_POOL_PLACES_H_
#define FBF_LIB_POOL_PLACES_H_

#include <cstddef>

#include "lib/bitmap/search.h"

namespace fbf::internal::pool {

constexpr size_t kNoPlace = kNoBit;

// Returns kNoPlace when all are in use. They are few, because each costs a
// mapping that merges with no other, and page tables of its own.
size_t claim_place() noexcept;
void release_place(size_t place) noexcept;

// Null if the address space could not be probed.
char* address_of_place(size_t place, size_t alignment) noexcept;

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_PLACES_H_

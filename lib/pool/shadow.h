// What AddressSanitizer is told about a pool. Without it, nothing here acts.
//
// A freed slot is poisoned. Of the slots never used, only those at the start of
// new memory are, since the shadow of a huge pool is huge too; further on, a
// pool poisons what follows each slot that it hands out.

#ifndef FBF_LIB_POOL_SHADOW_H_
#define FBF_LIB_POOL_SHADOW_H_

#include <cstddef>

#include "lib/pool/segment.h"

namespace fbf::internal::pool::shadow {

// How much a pool may poison past a slot, beyond the whole of the next one.
constexpr size_t kFenceBytes = 32;

// For memory that joins a pool, and the same range when it leaves. These two
// tell Memcheck as well, of the whole range.
void poison_unused(const char* start, const char* end) noexcept;
void unpoison_unused(const char* start, const char* end) noexcept;

// Removes what poison the use of a segment has left.
void unpoison_used(const Segment& segment, size_t slot_size) noexcept;

// Whether sanitizer::poison_shared() would change anything.
bool lacks_poison(const char* slot, size_t bytes) noexcept;

// Undoes sanitizer::add_roots() without writing the shadow of the whole range.
void remove_roots(const char* start, size_t bytes) noexcept;

}  // namespace fbf::internal::pool::shadow

#endif  // FBF_LIB_POOL_SHADOW_H_

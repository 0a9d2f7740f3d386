// Moves granules and mappings into an arena's count, and out of it. The count
// of the process has them either way. A null arena keeps no count.

#ifndef FBF_LIB_PAGES_ACCOUNTS_H_
#define FBF_LIB_PAGES_ACCOUNTS_H_

#include <cstddef>
#include <cstdint>

#include "lib/pages/use.h"
#include "lib/space/arena_state.h"

namespace fbf::internal {

// Whether the arena's limit leaves room for so many more bytes just now.
inline bool fits_the_arena(const ArenaState* arena, size_t bytes) {
  return arena == nullptr || arena->has_room_for(bytes);
}

// Under a limit, pages are better spent one at a time.
inline Use use_in(const ArenaState* arena, Use use) {
  return arena != nullptr && arena->most_bytes() != SIZE_MAX ? Use::kSparse
                                                             : use;
}

// For claimed and mapped granules that have no tag. The pages that they have
// count too, or are purged. Fails if neither can be.
bool assign_granules(char* start, size_t count, ArenaState* arena);

// For granules that the caller has claimed, or whose tree it has locked. They
// pass to the default arena.
void unassign_granules(char* start, size_t count);

// The first fails at the arena's limit.
bool assign_mapped_bytes(ArenaState* arena, size_t bytes);
void unassign_mapped_bytes(ArenaState* arena, size_t bytes);

// For granules whose pages, all committed, are now part of a mapping.
void reassign_as_mapped(char* start, size_t count);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_ACCOUNTS_H_

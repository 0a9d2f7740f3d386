// The start and the end of an arena, and of all its blocks at once.
//
// A sweep may have any of the arena's trees locked, and may be stopped. So
// neither end waits for a lock. A reset frees such a tree's slots as another
// thread would. Closing leaves the tree where it is: the default arena adopts
// it or a sweep retires it, and the state is not reused until then.

#ifndef FBF_LIB_ARENA_LIFE_H_
#define FBF_LIB_ARENA_LIFE_H_

#include <string_view>

#include "lib/blocks/live_block.h"
#include "lib/space/arena_state.h"

namespace fbf::internal {

// Returns null with errno set if there is no memory.
ArenaState* open_arena(std::string_view name);

// Which blocks of a reset somebody has to hear of, before they go.
enum class Notice : uint8_t { kNone, kSampled, kAll };

// No other thread may allocate from the arena or free its blocks meanwhile.
void reset_arena(ArenaState& arena, Notice notice,
                 void (*hear)(const LiveBlock&));

// Live blocks pass to the default arena, and other threads may be freeing or
// resizing them. Aborts if a scope is open.
void close_arena(ArenaState& arena);

}  // namespace fbf::internal

#endif  // FBF_LIB_ARENA_LIFE_H_

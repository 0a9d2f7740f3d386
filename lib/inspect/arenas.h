// Looking at arenas, while other threads may be using, opening or closing them.

#ifndef FBF_LIB_INSPECT_ARENAS_H_
#define FBF_LIB_INSPECT_ARENAS_H_

#include <cstddef>

#include "fbf/fbf.h"
#include "lib/space/address_map.h"
#include "lib/space/arena_state.h"

namespace fbf::internal {

// A copy of an arena's name.
class ArenaName {
 public:
  explicit ArenaName(const ArenaState& arena) {
    for (size_t index = 0; index + 1 < sizeof text_; ++index) {
      text_[index] = arena.name[index].load(kRelaxed);
      if (text_[index] == '\0') break;
    }
  }

  const char* text() const { return text_; }

 private:
  char text_[ArenaState::kNameBytes] = {};
};

// Exact when no other thread is using the arena or its blocks.
Stats read_arena_stats(ArenaState& arena);

template <class Visit>
void for_each_named_arena(Visit visit) {
  for_each_occupant([&](char* start, Occupant occupant) {
    auto* const arena = reinterpret_cast<ArenaState*>(start);
    if (occupant.kind() == Occupant::kArena && arena->is_open() &&
        arena->name[0].load(kRelaxed) != '\0')
      visit(*arena);
  });
}

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_ARENAS_H_

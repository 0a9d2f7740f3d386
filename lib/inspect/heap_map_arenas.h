// The heap map's table of named arenas.

#ifndef FBF_LIB_INSPECT_HEAP_MAP_ARENAS_H_
#define FBF_LIB_INSPECT_HEAP_MAP_ARENAS_H_

#include <cstddef>

#include "lib/inspect/heap_map_svg.h"

namespace fbf::internal {

// Those that have the most, and a count of the rest.
class ArenaTable {
 public:
  ArenaTable();

  // Zero if there is no named arena.
  size_t height() const;
  void draw(Svg& svg, size_t left, size_t right, size_t top) const;

 private:
  size_t count_ = 0;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_HEAP_MAP_ARENAS_H_

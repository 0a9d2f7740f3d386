// The part of the heap map that shows pages, as rows of squares.

#ifndef FBF_LIB_INSPECT_HEAP_MAP_GRID_H_
#define FBF_LIB_INSPECT_HEAP_MAP_GRID_H_

#include <cstddef>

#include "lib/inspect/heap_map_svg.h"

namespace fbf::internal {

constexpr char kLiveColour[] = "#1f5fa8";
constexpr char kPinnedColour[] = "#e8590c";
constexpr char kEmptyColour[] = "#8fdcb4";
constexpr char kReturnedColour[] = "#e4e7eb";

// For pages in use, by the quarters of them that are live.
constexpr const char* kShades[] = {kPinnedColour, "#f9b572", "#86b3e3",
                                   kLiveColour};

// Small heaps get larger squares, and large ones several pages to a square.
struct Grid {
  static constexpr size_t kWidth = 896;

  explicit Grid(size_t pages);

  size_t side() const { return kWidth / columns; }
  size_t height() const { return rows * side(); }

  // Walks the heap. Pages that it has gained since they were counted may be
  // left out.
  void draw(Svg& svg, size_t left, size_t top) const;

  size_t columns = 32;
  size_t rows;
  size_t pages_per_square;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_HEAP_MAP_GRID_H_

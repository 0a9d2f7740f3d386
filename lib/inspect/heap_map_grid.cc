#include "lib/inspect/heap_map_grid.h"

#include <algorithm>
#include <cstdint>
#include <iterator>

#include "fbf/internal/bits.h"
#include "lib/inspect/heap_map_pages.h"
#include "lib/os/pages.h"

namespace fbf::internal {
namespace {

constexpr size_t kMostColumns = 128;

// A grid is at most a quarter as high as it is wide.
constexpr size_t most_squares(size_t columns) { return columns * columns / 4; }

// Draws in units of one square, and joins neighbours of one colour.
class Painter {
 public:
  Painter(const Grid& grid, Svg& svg) : grid_(grid), svg_(svg) {}

  void visit(const PageSpan& span) {
    for (size_t left = span.pages; left != 0;) {
      const size_t pages = std::min(left, grid_.pages_per_square - gathered_);
      pages_[span.state] += pages;
      live_bytes_ += pages * span.live_bytes_each;
      gathered_ += pages;
      left -= pages;
      if (gathered_ == grid_.pages_per_square) end_square();
    }
  }

  void finish() {
    if (gathered_ != 0) end_square();
    end_stretch();
  }

 private:
  // A square of mixed pages shows that one of their states which has so far got
  // too little of the picture. So each colour's area is true to its share,
  // where a majority would hide whatever is spread thin.
  size_t choose_state() {
    size_t chosen = PageSpan::kStates;
    for (size_t state = 0; state < PageSpan::kStates; ++state) {
      owed_[state] += static_cast<int64_t>(pages_[state]);
      if (pages_[state] != 0 &&
          (chosen == PageSpan::kStates || owed_[state] > owed_[chosen])) {
        chosen = state;
      }
    }
    // NOLINTNEXTLINE(*.ArrayBound): a square has a page of some state.
    owed_[chosen] -= static_cast<int64_t>(gathered_);
    return chosen;
  }

  const char* choose_colour() {
    const size_t state = choose_state();
    if (state == PageSpan::kEmpty) return kEmptyColour;
    if (state == PageSpan::kReturned) return kReturnedColour;
    const size_t shade =
        live_bytes_ * std::size(kShades) / (pages_[state] * os::page_size());
    return kShades[std::min(shade, std::size(kShades) - 1)];
  }

  void end_square() {
    const char* const colour = choose_colour();
    if (colour != colour_ || square_ % grid_.columns == 0) end_stretch();
    colour_ = colour;
    ++square_;
    std::fill(std::begin(pages_), std::end(pages_), 0);
    gathered_ = live_bytes_ = 0;
  }

  void end_stretch() {
    const size_t row = stretch_start_ / grid_.columns;
    if (row < grid_.rows) {
      svg_.rect(stretch_start_ % grid_.columns, row, square_ - stretch_start_,
                1, colour_);
    }
    stretch_start_ = square_;
  }

  const Grid& grid_;
  Svg& svg_;

  // The square that is being gathered.
  size_t square_ = 0;
  size_t gathered_ = 0;
  size_t pages_[PageSpan::kStates] = {};
  size_t live_bytes_ = 0;

  int64_t owed_[PageSpan::kStates] = {};  // In pages.

  // The squares that wait to be drawn.
  size_t stretch_start_ = 0;
  const char* colour_ = nullptr;
};

}  // namespace

Grid::Grid(size_t pages) {
  pages = std::max<size_t>(pages, 1);
  while (columns < kMostColumns && pages > most_squares(columns)) columns *= 2;
  pages_per_square = divide_up(pages, most_squares(columns));
  rows = divide_up(pages, pages_per_square * columns);
}

void Grid::draw(Svg& svg, size_t left, size_t top) const {
  svg << "<g transform='translate(" << left << " " << top << ")'>\n"
      << "<g id='pages' shape-rendering='crispEdges' transform='scale("
      << side() << ")'>\n";
  Painter painter(*this, svg);
  walk_pages(PageVisitor(&painter));
  painter.finish();
  svg << "</g>\n<path stroke='#fff' stroke-opacity='.55' "
         "transform='translate(-.5 -.5)' d='";
  for (size_t column = 1; column < columns; ++column) {
    svg << "M" << column * side() << " 0v" << height() + 1;
  }
  for (size_t row = 1; row < rows; ++row) {
    svg << "M0 " << row * side() << "h" << kWidth + 1;
  }
  svg << "'/>\n</g>\n";
}

}  // namespace fbf::internal

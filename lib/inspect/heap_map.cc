#include "lib/inspect/heap_map.h"

#include <algorithm>
#include <cerrno>

#include "lib/inspect/heap_map_arenas.h"
#include "lib/inspect/heap_map_grid.h"
#include "lib/inspect/heap_map_svg.h"
#include "lib/inspect/heap_map_totals.h"

namespace fbf::internal {
namespace {

constexpr size_t kMargin = 24;
constexpr size_t kRight = kMargin + Grid::kWidth;

constexpr size_t kHeadlineHeight = 164;
constexpr size_t kAboveGrid = 28;
constexpr size_t kBelowGrid = 50;
constexpr size_t kAboveSizes = 28;
constexpr size_t kSizeHeight = 19;

// The other sizes share a row, whose tooltip lists them.
constexpr size_t kMostSizeRows = 10;

size_t share_of(size_t amount, size_t part, size_t whole) {
  return whole == 0 ? 0 : (amount * part + whole / 2) / whole;
}

// For programs that read the picture.
void write_figures(Svg& svg, const Residency& bytes) {
  svg << " data-live='" << bytes.live << "' data-pinned='" << bytes.pinned
      << "' data-empty='" << bytes.empty << "'";
}

struct Bar {
  void draw(Svg& svg, size_t top, const Residency& bytes) const {
    const size_t live = share_of(width, bytes.live, full_bytes);
    const size_t in_use =
        share_of(width, bytes.live + bytes.pinned, full_bytes);
    const size_t all = share_of(width, bytes.resident(), full_bytes);
    svg.rect(left, top, live, height, kLiveColour);
    svg.rect(left + live, top, in_use - live, height, kPinnedColour);
    svg.rect(left + in_use, top, all - in_use, height, kEmptyColour);
  }

  size_t left;
  size_t width;
  size_t height;
  size_t full_bytes;
};

void draw_headline(Svg& svg, const Residency& bytes) {
  svg << "<g id='heap'";
  write_figures(svg, bytes);
  svg << ">\n";
  svg.text(kMargin, 40, " font-size='24' font-weight='bold'")
      << ByteCount{bytes.live} << " live in " << ByteCount{bytes.resident()}
      << " resident</text>\n";
  svg.text(kRight, 25, kNoteAtRight)
      << "Resident means the pages that fbf has committed.</text>\n";
  svg.text(kRight, 42, kNoteAtRight)
      << "The system counts fewer if some are untouched or swapped.</text>\n";
  Bar{kMargin, Grid::kWidth, 26, bytes.resident()}.draw(svg, 56, bytes);

  size_t left = kMargin;
  const auto explain = [&](size_t part, const char* colour, const char* name,
                           const char* meaning, const char* remedy) {
    svg.rect(left, 96, 14, 14, colour);
    svg.text(left + 22, 109, kHeading)
        << ByteCount{part} << " " << name << " ("
        << share_of(100, part, bytes.resident()) << "%)</text>\n";
    svg.text(left + 22, 127, kNote) << meaning << "</text>\n";
    svg.text(left + 22, 143, kNote) << remedy << "</text>\n";
    left += Grid::kWidth / 3;
  };
  explain(bytes.live, kLiveColour, "live", "Blocks that the program holds.",
          "A heap profile shows who made them.");
  explain(bytes.pinned, kPinnedColour, "pinned",
          "Free, but on pages with live blocks.",
          "Moving those blocks would release it.");
  explain(bytes.empty, kEmptyColour, "in empty pages", "Free, and still held.",
          "trim() would return it now.");
  svg << "</g>\n";
}

void draw_pages(Svg& svg, size_t top, const Grid& grid) {
  svg.text(kMargin, top + 18, kHeading) << "Pages, in address order</text>\n";
  svg.text(kRight, top + 18, kNoteAtRight)
      << "Left to right, row by row. A square is "
      << ByteCount{grid.pages_per_square * os::page_size()} << ", a row "
      << ByteCount{grid.pages_per_square * os::page_size() * grid.columns}
      << ".</text>\n";
  grid.draw(svg, kMargin, top + kAboveGrid);

  const size_t key_top = top + kAboveGrid + grid.height() + 10;
  size_t left = kMargin;
  const auto explain = [&](const char* colour, const char* meaning,
                           size_t width) {
    svg.rect(left, key_top, 14, 14, colour);
    svg.text(left + 20, key_top + 12) << meaning << "</text>\n";
    left += width;
  };
  explain(kShades[3], "75 to 100% live", 142);
  explain(kShades[2], "50 to 75%", 108);
  explain(kShades[1], "25 to 50%", 108);
  explain(kShades[0], "under 25% live", 150);
  explain(kEmptyColour, "empty, but resident", 172);
  explain(kReturnedColour, "returned, or never used", 0);
}

void name_purpose(Svg& svg, size_t purpose) {
  if (purpose == kAnySize) {
    svg << "free for any size";
  } else if (purpose == kAboveSlots) {
    svg << "over " << ByteCount{kMaxEvenSize};
  } else {
    svg << slot_size_of(purpose) << " bytes";
  }
}

// Live bytes against resident bytes, the most wasteful size first.
class SizeTable {
 public:
  explicit SizeTable(const HeapTotals& totals) : totals_(totals) {
    for_each_size([&](size_t rank, size_t, const Residency& bytes) {
      if (rank >= kMostSizeRows) rest_ += bytes;
      bar_.full_bytes =
          std::max({bar_.full_bytes, bytes.resident(), rest_.resident()});
      ++sizes_;
    });
  }

  size_t height() const {
    return kAboveSizes + std::min(sizes_, kMostSizeRows + 1) * kSizeHeight;
  }

  void draw(Svg& svg, size_t top) const {
    svg.text(kMargin, top + 18, kHeading)
        << "Block sizes, the most wasteful first</text>\n";
    svg.text(kLiveRight, top + 18, kNoteAtRight) << "live</text>\n";
    svg.text(kRight, top + 18, kNoteAtRight) << "resident</text>\n";
    top += kAboveSizes;
    for_each_size([&](size_t rank, size_t purpose, const Residency& bytes) {
      if (rank >= kMostSizeRows) return;
      start_row(svg, top, bytes);
      name_purpose(svg, purpose);
      svg << "</text></g>\n";
      top += kSizeHeight;
    });
    if (sizes_ > kMostSizeRows) draw_rest(svg, top);
  }

 private:
  static constexpr size_t kBarLeft = kMargin + 116;
  static constexpr size_t kLiveRight = kRight - 84;

  template <class Visit>
  void for_each_size(Visit visit) const {
    size_t purpose = HeapTotals::kNone;
    for (size_t rank = 0;
         (purpose = totals_.next_by_waste(purpose)) != HeapTotals::kNone;
         ++rank) {
      visit(rank, purpose, totals_.of(purpose));
    }
  }

  // Leaves the row's group and its label open.
  void start_row(Svg& svg, size_t top, const Residency& bytes) const {
    svg << "<g class='size'";
    write_figures(svg, bytes);
    svg << ">\n";
    bar_.draw(svg, top, bytes);
    svg.text(kLiveRight, top + 12, kAtRight)
        << ByteCount{bytes.live} << "</text>\n";
    svg.text(kRight, top + 12, kAtRight)
        << ByteCount{bytes.resident()} << "</text>\n";
    svg.text(kBarLeft - 8, top + 12, kAtRight);
  }

  void draw_rest(Svg& svg, size_t top) const {
    start_row(svg, top, rest_);
    svg << "the other " << sizes_ - kMostSizeRows << "</text><title>";
    for_each_size([&](size_t rank, size_t purpose, const Residency& bytes) {
      if (rank < kMostSizeRows) return;
      name_purpose(svg, purpose);
      svg << ": " << ByteCount{bytes.live} << " live in "
          << ByteCount{bytes.resident()} << "\n";
    });
    svg << "</title></g>\n";
  }

  const HeapTotals& totals_;
  size_t sizes_ = 0;
  Residency rest_;
  Bar bar_ = {kBarLeft, kLiveRight - 84 - kBarLeft, 14, 0};
};

}  // namespace

bool write_map(int file_descriptor) noexcept {
  const int saved_errno = errno;
  const HeapTotals totals;
  const Grid grid(totals.pages());
  const SizeTable sizes(totals);
  const size_t sizes_top =
      kHeadlineHeight + kAboveGrid + grid.height() + kBelowGrid;
  const size_t width = kRight + kMargin;
  const ArenaTable arenas;
  const size_t arenas_top = sizes_top + sizes.height();
  const size_t height = arenas_top + arenas.height() + kMargin;

  Svg svg(file_descriptor);
  svg << "<svg xmlns='http://www.w3.org/2000/svg' width='" << width
      << "' height='" << height << "' viewBox='0 0 " << width << " " << height
      << "' font-family='Helvetica,Arial,sans-serif' font-size='13'"
         " fill='#1f2328'>\n<title>Map of the fbf heap</title>\n";
  svg.rect(0, 0, width, height, "#fff");
  draw_headline(svg, totals.whole());
  draw_pages(svg, kHeadlineHeight, grid);
  sizes.draw(svg, sizes_top);
  arenas.draw(svg, kMargin, kRight, arenas_top);
  svg << "</svg>\n";

  const int error = svg.flush();
  errno = error != 0 ? error : saved_errno;
  return error == 0;
}

}  // namespace fbf::internal

#include "lib/inspect/heap_map_arenas.h"

#include <algorithm>
#include <array>
#include <utility>

#include "lib/inspect/arenas.h"

namespace fbf::internal {
namespace {

constexpr size_t kAboveRows = 38;
constexpr size_t kRowHeight = 19;
constexpr size_t kColumnWidth = 84;
constexpr size_t kMostRows = 10;

std::array<ArenaState*, kMostRows> largest_arenas() {
  std::array<ArenaState*, kMostRows> largest = {};
  for_each_named_arena([&](ArenaState& arena) {
    ArenaState* smaller = &arena;
    for (ArenaState*& row : largest) {
      if (smaller != nullptr &&
          (row == nullptr ||
           row->committed.value() < smaller->committed.value()))
        std::swap(row, smaller);
    }
  });
  return largest;
}

}  // namespace

ArenaTable::ArenaTable() {
  for_each_named_arena([&](ArenaState&) { ++count_; });
}

size_t ArenaTable::height() const {
  return count_ == 0
             ? 0
             : kAboveRows + std::min(count_, kMostRows + 1) * kRowHeight;
}

void ArenaTable::draw(Svg& svg, size_t left, size_t right, size_t top) const {
  if (count_ == 0) return;
  svg.text(left, top + 28, kHeading)
      << "Named arenas, the largest first</text>\n";
  svg.text(right - kColumnWidth, top + 28, kNoteAtRight) << "live</text>\n";
  svg.text(right, top + 28, kNoteAtRight) << "resident</text>\n";
  top += kAboveRows + 12;
  for (ArenaState* const arena : largest_arenas()) {
    if (arena == nullptr) break;
    const Stats stats = read_arena_stats(*arena);
    svg << "<g class='arena' data-live='" << stats.live_bytes
        << "' data-resident='" << stats.committed_bytes << "'>\n";
    svg.text(left, top).escaped(ArenaName(*arena).text()) << "</text>\n";
    svg.text(right - kColumnWidth, top, kAtRight)
        << ByteCount{stats.live_bytes} << "</text>\n";
    svg.text(right, top, kAtRight)
        << ByteCount{stats.committed_bytes} << "</text></g>\n";
    top += kRowHeight;
  }
  if (count_ > kMostRows)
    svg.text(left, top, kNote)
        << "and " << count_ - kMostRows << " more</text>\n";
}

}  // namespace fbf::internal

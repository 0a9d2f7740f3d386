#include "lib/pool/mapped_segment.h"

#include <algorithm>
#include <functional>
#include <new>
#include <utility>

#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/pool/live_slots.h"
#include "lib/pool/places.h"
#include "lib/pool/shadow.h"

namespace fbf::internal::pool {
namespace {

constexpr size_t kCacheLine = 64;

struct Pages {
  char* end() const { return start + bytes; }

  char* start;
  size_t bytes;
};

Pages map_pages(size_t bytes, size_t alignment, const void* wish) {
  bytes = round_up(bytes, alignment);
  return {os::map(bytes, alignment, os::Backing::kSparse, wish), bytes};
}

// A segment, and the table that first listed it. It heads a mapping of its own,
// away from the slots, and is followed there by the table's entries and by the
// words of the trees.
struct Mapped : Segment, Table {
  Mapped(const Segment& segment, size_t slot_size)
      : Segment(segment), Table(slot_size, nullptr, 0) {}

  Pages own_pages = {};
  // The first slot may begin below these, in the pages of the segment before.
  Pages slot_pages = {};
  const char* poisoned_from = nullptr;
  size_t place = kNoPlace;       // Held by the first segment in a place.
  const Mapped* tail = nullptr;  // The last segment in the pool's place.
};

// Writes the entries of `old` and `added` in address order.
size_t list_segments(const Table& old, const Segment* added,
                     const Segment* absorbed, const Segment** entries) {
  const Segment** end =
      std::remove_copy(old.begin(), old.end(), entries, absorbed);
  const Segment** at = std::find_if(entries, end, [&](const Segment* entry) {
    return std::less<>()(added->slots(), entry->slots());
  });
  std::copy_backward(at, end, end + 1);
  *at = added;
  return static_cast<size_t>(end + 1 - entries);
}

Mapped* map_trees(const Table& old, char* slots, size_t capacity,
                  const Segment* absorbed) {
  const size_t header = round_up(
      sizeof(Mapped) + (old.count() + 1) * sizeof(Segment*), kCacheLine);
  const Pages pages =
      map_pages(header + Segment::words_for(capacity) * sizeof(Word),
                os::page_size(), nullptr);
  if (pages.start == nullptr) return nullptr;
  auto* words = reinterpret_cast<Atomic<Word>*>(pages.start + header);
  auto* mapped = new (pages.start)
      Mapped(Segment(slots, capacity, words), old.slot_size());
  auto* entries = reinterpret_cast<const Segment**>(mapped + 1);
  static_cast<Table&>(*mapped) = Table(
      old.slot_size(), entries, list_segments(old, mapped, absorbed, entries));
  mapped->own_pages = pages;
  return mapped;
}

void absorb(Mapped& longer, const Mapped& full) {
  mark_live(longer, full.Segment::capacity());
  longer.slot_pages = {full.slot_pages.start,
                       full.slot_pages.bytes + longer.slot_pages.bytes};
  longer.place = full.place;
  shadow::remove_roots(full.slot_pages.start, full.slot_pages.bytes);
  os::unmap(full.own_pages.start, full.own_pages.bytes);
}

void unmap(const Mapped& mapped) {
  const Pages slots = mapped.slot_pages;
  const size_t place = mapped.place;
  shadow::unpoison_unused(mapped.poisoned_from, slots.end());
  shadow::unpoison_used(mapped, mapped.slot_size());
  shadow::remove_roots(slots.start, slots.bytes);
  os::unmap(slots.start, slots.bytes);
  os::unmap(mapped.own_pages.start, mapped.own_pages.bytes);
  release_place(place);
}

}  // namespace

const Table* map_segment(const Table& old, SegmentRequest request) noexcept {
  const size_t alignment = std::max(request.alignment, os::page_size());
  const Mapped* tail =
      old.count() == 0 ? nullptr : static_cast<const Mapped&>(old).tail;
  size_t place = request.growing && tail == nullptr ? claim_place() : kNoPlace;
  const char* wish = tail != nullptr     ? tail->slot_pages.end()
                     : place != kNoPlace ? address_of_place(place, alignment)
                                         : nullptr;
  const Pages pages =
      map_pages(request.slots * old.slot_size(), alignment, wish);
  const bool in_place = wish != nullptr && pages.start == wish;
  const bool adjoins = in_place && tail != nullptr;
  const Mapped* absorbed = adjoins && request.merge ? tail : nullptr;
  char* const fresh = adjoins ? old.end_of(tail) : pages.start;

  Mapped* mapped = nullptr;
  if (pages.start != nullptr) {
    char* const slots = absorbed != nullptr ? absorbed->slots() : fresh;
    const size_t fit =
        static_cast<size_t>(pages.end() - slots) / old.slot_size();
    mapped =
        map_trees(old, slots, request.growing ? fit : request.slots, absorbed);
    if (mapped == nullptr) os::unmap(pages.start, pages.bytes);
  }
  if (mapped == nullptr || !in_place) {
    release_place(std::exchange(place, kNoPlace));
  }
  if (mapped == nullptr) return nullptr;

  mapped->slot_pages = pages;
  mapped->poisoned_from = fresh;
  mapped->place = place;
  mapped->tail = in_place ? mapped : tail;
  if (absorbed != nullptr) absorb(*mapped, *absorbed);
  shadow::poison_unused(fresh, pages.end());
  sanitizer::add_roots(mapped->slot_pages.start, mapped->slot_pages.bytes);
  return mapped;
}

void unmap_newest_segment(const Table& table) noexcept {
  unmap(static_cast<const Mapped&>(table));
}

void unmap_all_segments(const Table& table) noexcept {
  const auto& newest = static_cast<const Mapped&>(table);
  for (const Segment* segment : table) {
    if (segment != &newest) unmap(static_cast<const Mapped&>(*segment));
  }
  unmap(newest);  // Last, since it holds the table.
}

}  // namespace fbf::internal::pool

// The calls that map and purge pages, which the build renames to these.

#include "stress/model/checker/address_space.h"

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <iterator>

#include "fbf/internal/bits.h"
#include "fbf/internal/entry.h"
#include "stress/model/checker/checker.h"
#include "stress/model/checker/memory.h"
#include "stress/model/checker/search.h"
#include "stress/model/checker/threads.h"

namespace fbf::model {
namespace {

// Without a hint each thread maps from its own share, so that such calls
// commute. Threads 0 and 1 still pick the same place for a first region.
constexpr size_t kShareBytes = size_t{768} << 20;
thread_local size_t share_used;

// The arena's mapped ranges, disjoint and in no order. Some are empty.
struct Range {
  uint64_t start;
  uint64_t end;
};
Range ranges[128];
uint64_t range_count;

[[maybe_unused]] const bool has_arena = [] {
  void* const wanted = reinterpret_cast<void*>(kArenaStart);
  require(mmap(wanted, kArenaBytes, PROT_READ | PROT_WRITE,
               MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0) == wanted,
          "the checker cannot map its arena");
  return true;
}();

Range range_of(const void* start, size_t bytes) {
  const auto address = reinterpret_cast<uint64_t>(start);
  return {address, address + bytes};
}

size_t overlap(Range one, Range other) {
  const uint64_t start = std::max(one.start, other.start);
  return std::max(start, std::min(one.end, other.end)) - start;
}

size_t mapped_bytes_in(Range range) {
  size_t bytes = 0;
  for (size_t index = 0; index < range_count; ++index) {
    bytes += overlap(ranges[index], range);
  }
  return bytes;
}

void assign(Range& range, Range value) {
  write_unchecked(range.start, value.start);
  write_unchecked(range.end, value.end);
}

void add_range(Range range) {
  if (range.start >= range.end) return;
  size_t index = 0;
  while (index < range_count && ranges[index].end != 0) ++index;
  require(index < std::size(ranges), "the checker has too few ranges");
  if (index == range_count) write_unchecked(range_count, index + 1);
  assign(ranges[index], range);
}

void remove_range(Range gone) {
  for (size_t index = 0; index < range_count; ++index) {
    const Range range = ranges[index];
    if (overlap(range, gone) == 0) continue;
    assign(ranges[index], {});
    add_range({range.start, gone.start});
    add_range({gone.end, range.end});
  }
}

bool is_vacant(const void* start, size_t bytes) {
  return arena_offset(start) <= kArenaBytes - bytes &&
         mapped_bytes_in(range_of(start, bytes)) == 0;
}

char* take_from_share(size_t bytes) {
  require(bytes <= kShareBytes - share_used, "the heap grows without end");
  share_used += bytes;
  return reinterpret_cast<char*>(kUnhinted + current_thread() * kShareBytes +
                                 share_used - bytes);
}

}  // namespace

bool is_mapped(const void* start, size_t bytes) {
  const Range wanted = range_of(start, bytes);
  // Nearly every access lies in the same range as the one before.
  static size_t last = 0;
  if (overlap(ranges[last], wanted) == bytes) return true;
  for (size_t index = 0; index < range_count; ++index) {
    if (overlap(ranges[index], wanted) != 0) last = index;
  }
  return mapped_bytes_in(wanted) == bytes;
}

extern "C" {

void* model_mmap(void* hint, size_t bytes, int, int flags, int,
                 off_t) noexcept {
  bytes = internal::round_up(bytes, kPage);
  if (hint != nullptr) offer_switch();
  char* start = static_cast<char*>(hint);
  if (!is_vacant(hint, bytes)) {
    if ((flags & MAP_FIXED_NOREPLACE) != 0) {
      errno = EEXIST;
      return MAP_FAILED;
    }
    start = take_from_share(bytes);
  }
  add_range(range_of(start, bytes));
  note_mapping(start, bytes);
  return start;
}

int model_mprotect(void*, size_t, int) noexcept { return 0; }

int model_munmap(void* start, size_t bytes) noexcept {
  offer_switch();
  require(is_mapped(start, bytes), "a range is unmapped twice");
  note_unmapping(static_cast<char*>(start), bytes);
  remove_range(range_of(start, bytes));
  return 0;
}

int model_madvise(void* start, size_t bytes, int advice) noexcept {
  if (advice != MADV_DONTNEED) return 0;
  // The page in the first header that tells whether purges work. Its accesses
  // are hidden from race checkers.
  if (bytes == kPage &&
      arena_offset(start) % internal::kRegionBytes < (1 << 20) &&
      reinterpret_cast<uintptr_t>(start) < kUnhinted) {
    std::memset(start, 0, bytes);
    return 0;
  }
  offer_switch();
  // Anybody may map such a range at any moment.
  require(is_mapped(start, bytes), "a purge of pages that are not mapped");
  wipe(static_cast<char*>(start), bytes);
  return 0;
}

// It always moves the pages.
void* model_mremap(void* start, size_t bytes, size_t new_bytes, int,
                   ...) noexcept {
  void* const moved = model_mmap(nullptr, new_bytes, 0, 0, -1, 0);
  copy_pages(static_cast<char*>(start), bytes, static_cast<char*>(moved));
  model_munmap(start, bytes);
  return moved;
}

}  // extern "C"

}  // namespace fbf::model

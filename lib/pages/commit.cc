#include "lib/pages/commit.h"

#include <algorithm>

#include "lib/pages/page_range.h"
#include "lib/space/arena_state.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

bool charge_at(const char* start, size_t bytes) {
  ArenaState* const arena = arena_at(start);
  if (arena == nullptr) return charge(bytes);
  if (!arena->committed.try_add(bytes, arena->most_bytes())) return false;
  const bool charged = charge(bytes);
  charged ? arena->committed.note_peak(arena->committed.value())
          : arena->committed.subtract(bytes);
  return charged;
}

}  // namespace

size_t uncommitted_bytes(const char* start, size_t bytes) {
  size_t pages = 0;
  PageRange::touching(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        const Word missing = ~words.committed.load(kRelaxed) & mask;
        if (missing != 0) pages += count_bits(missing);
      });
  return pages * kMinPage;
}

bool is_in_use(const char* start, size_t bytes) {
  Word unused = 0;
  PageRange::touching(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        unused |=
            (~words.committed.load(kRelaxed) | words.idle.load(kRelaxed)) &
            mask;
      });
  return unused == 0;
}

bool commit(char* start, size_t bytes) {
  if (is_in_use(start, bytes)) return true;
  const size_t missing = uncommitted_bytes(start, bytes);
  if (missing != 0 && !charge_at(start, missing)) return false;

  PageRange::touching(start, bytes)
      .for_each_word([](PageWords words, Word mask) {
        if ((~words.committed.load(kRelaxed) & mask) != 0) {
          words.committed.fetch_or(mask, kRelaxed);
        }
        if ((words.idle.load(kRelaxed) & mask) != 0) {
          words.idle.fetch_and(~mask, kRelaxed);
        }
      });
  return true;
}

size_t committed_prefix(const char* start, size_t bytes) {
  const char* end = start + bytes;
  PageRange::touching(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        const Word missing = ~words.committed.load(kRelaxed) & mask;
        if (missing != 0)
          end = std::min<const char*>(
              end, words.start + lowest_bit(missing) * kMinPage);
      });
  return static_cast<size_t>(std::max(start, end) - start);
}

char* end_of_committed(char* start, size_t bytes) {
  char* end = start;
  PageRange::touching(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        const Word pages = words.committed.load(kRelaxed) & mask;
        if (pages != 0) end = words.start + (highest_bit(pages) + 1) * kMinPage;
      });
  return end;
}

size_t forget_pages(char* start, size_t bytes) {
  size_t pages = 0;
  PageRange::inside(start, bytes)
      .for_each_word([&](PageWords words, Word mask) {
        pages += count_bits(words.committed.fetch_and(~mask, kRelaxed) & mask);
      });

  return pages * kMinPage;
}

}  // namespace fbf::internal

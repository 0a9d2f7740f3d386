#include "lib/large/mapping_cache.h"

#include <algorithm>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/os/pages.h"
#include "lib/space/budget.h"
#include "lib/space/observer.h"
#include "lib/space/region.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {
namespace {

// A place holds a mapping's first page, its length in huge pages, and these
// flags, or zero.
constexpr Word kIdle = 1;
constexpr Word kTail = 2;
constexpr Word kFlags = kIdle | kTail;
constexpr size_t kStartShift = 28;

constexpr size_t kPieceBytes = 4 * os::kHugePage;

// Written by any thread. The release that fills a place pairs with the acquire
// that empties it, and hands over the mapping's bytes.
alignas(kCacheLine) Atomic<Word> places[16];

Word encode(Mapping mapping) {
  return reinterpret_cast<uintptr_t>(mapping.start) / kMinPage << kStartShift |
         mapping.bytes / os::kHugePage * 4;
}

Mapping decode(Word word) {
  return {reinterpret_cast<char*>((word >> kStartShift) * kMinPage),
          word % bit(kStartShift) / 4 * os::kHugePage};
}

// Leaves the place alone unless it still holds `word`.
bool take(Atomic<Word>& place, Word word) {
  return word != 0 &&
         place.compare_exchange_strong(word, 0, kAcquire, kRelaxed);
}

void unmap(Mapping mapping) {
  observe_unmapping(mapping.start, mapping.bytes);
  unreserve(mapping.start, mapping.bytes);
  committed_bytes.subtract(mapping.bytes);
}

void put(Mapping mapping, Word flags) {
  if (mapping.bytes == 0) return;
  for (Atomic<Word>& place : places) {
    Word vacant = 0;
    if (place.compare_exchange_strong(vacant, encode(mapping) | flags, kRelease,
                                      kRelaxed)) {
      return sweep_timer.request();
    }
  }
  unmap(mapping);
}

// Adds the tail that starts at the end of `mapping`, if there is one.
// Returns its word, or zero.
Word append_tail(Mapping& mapping) {
  for (Atomic<Word>& place : places) {
    const Word word = place.load(kRelaxed);
    if ((word & kTail) != 0 && decode(word).start == mapping.end() &&
        take(place, word)) {
      mapping.bytes += decode(word).bytes;
      return word;
    }
  }
  return 0;
}

}  // namespace

void cache_or_unmap(Mapping mapping, bool is_tail) {
  if (mapping.bytes == 0) return;
  // The program may need the addresses for a mapping of its own.
  if (os::address_space_is_limited()) return unmap(mapping);
  const size_t total = cached_mapping_bytes() + mapping.bytes;
  if (total > kMostCachedBytes) evict_cached_mappings(total - kMostCachedBytes);
  put(mapping, is_tail ? kTail : 0);
}

Mapping take_cached_mapping(size_t bytes, size_t alignment) {
  const auto suits_better = [bytes](size_t length, size_t other) {
    return other < bytes ? length > other : length >= bytes && length < other;
  };
  Atomic<Word>* best = nullptr;
  Word last = 0;
  for (Atomic<Word>& place : places) {
    const Word word = place.load(kRelaxed);
    if (reinterpret_cast<uintptr_t>(decode(word).start) % alignment == 0 &&
        suits_better(decode(word).bytes, decode(last).bytes)) {
      best = &place;
      last = word;
    }
  }
  if (best == nullptr || !take(*best, last)) return {};
  Mapping whole = decode(last);
  while (whole.bytes < bytes && last != 0) last = append_tail(whole);
  const size_t taken = std::min(bytes, whole.bytes);
  put({whole.start + taken, whole.bytes - taken}, (last & kIdle) | kTail);
  return {whole.start, taken};
}

void put_back_cached_mapping(Mapping mapping) { put(mapping, kIdle); }

void evict_cached_mappings(size_t bytes) {
  for (Atomic<Word>& place : places) {
    const Word word = place.load(kRelaxed);
    if (bytes == 0 || !take(place, word)) continue;
    const Mapping whole = decode(word);
    const size_t gone = std::min(round_up(bytes, os::kHugePage), whole.bytes);
    put({whole.start, whole.bytes - gone}, word & kFlags);
    unmap({whole.end() - gone, gone});
    bytes -= std::min(bytes, gone);
  }
}

size_t cached_mapping_bytes() {
  size_t bytes = 0;
  for (Atomic<Word>& place : places)
    bytes += decode(place.load(kRelaxed)).bytes;
  return bytes;
}

bool sweep_cached_mappings(Purge& purge) {
  const size_t to_spare = purge.to_spare;
  for (Atomic<Word>& place : places) {
    const Word word = place.load(kRelaxed);
    const size_t length = decode(word).bytes;
    const bool is_idle = (word & kIdle) != 0;
    if (!is_idle) purge.newly_free += length;
    const size_t spared = std::min(purge.to_spare, length);
    purge.to_spare -= spared;
    const size_t kept = round_up(spared, os::kHugePage);
    if (kept == length || (purge.scope == Scope::kIdle && !is_idle) ||
        !take(place, word))
      continue;
    Mapping rest = decode(word);
    // A mapping that was hardly touched goes quickly, in ever larger pieces.
    size_t piece = kPieceBytes;
    for (; rest.bytes != kept && !purge.deadline.passed();
         piece += kPieceBytes) {
      const size_t bytes = std::min(piece, rest.bytes - kept);
      rest.bytes -= bytes;
      unmap({rest.end(), bytes});
      purge.bytes += bytes;
    }
    put(rest, word & kFlags);
    if (rest.bytes != kept) {
      purge.to_spare = to_spare;  // The next step starts from the first place.
      return false;
    }
  }
  for (Atomic<Word>& place : places) {
    Word word = place.load(kRelaxed);
    if (word == 0) continue;
    place.compare_exchange_strong(word, word | kIdle, kRelaxed);
    sweep_timer.request();
  }
  return true;
}

}  // namespace fbf::internal

#include "lib/large/mapping_cache.h"

#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/thread_state.h"
#include "lib/os/sanitizer.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

constexpr size_t kMaxCachedBytes = size_t{64} << 20;

// A place holds a mapping's address, with its length in granules and this flag
// in the low bits, or zero.
constexpr Word kSeenBySweep = kGranule / 2;
static_assert(kMaxCachedBytes / kGranule < kSeenBySweep);

// Written by any thread. The release that fills a place pairs with the acquire
// that empties it, and hands over the mapping's bytes.
alignas(kCacheLine) Atomic<Word> places[8];

Mapping decode(Word word) {
  return {reinterpret_cast<char*>(round_down(word, kGranule)),
          word % kSeenBySweep * kGranule};
}

size_t unmap(Mapping mapping) {
  if (mapping.start == nullptr) return 0;
  sanitizer::forget(mapping.start, mapping.bytes);
  unreserve(mapping.start, mapping.bytes);
  committed_bytes.subtract(mapping.bytes);
  return mapping.bytes;
}

}  // namespace

void cache_or_unmap(Mapping mapping) {
  if (mapping.bytes <= kMaxCachedBytes) {
    const Word word =
        reinterpret_cast<uintptr_t>(mapping.start) | mapping.bytes / kGranule;
    for (Atomic<Word>& place : places) {
      Word vacant = 0;
      if (place.compare_exchange_strong(vacant, word, kRelease, kRelaxed)) {
        global_sweep_timer.request();
        return;
      }
    }
  }
  unmap(mapping);
}

Mapping take_cached_mapping(size_t bytes) {
  Atomic<Word>* best = nullptr;
  size_t best_distance = SIZE_MAX;
  for (Atomic<Word>& place : places) {
    const size_t size = decode(place.load(kRelaxed)).bytes;
    const size_t distance = size > bytes ? size - bytes : bytes - size;
    if (size != 0 && distance < best_distance) {
      best = &place;
      best_distance = distance;
    }
  }
  return best == nullptr ? Mapping() : decode(best->exchange(0, kAcquire));
}

size_t cached_mapping_bytes() {
  size_t bytes = 0;
  for (Atomic<Word>& place : places)
    bytes += decode(place.load(kRelaxed)).bytes;
  return bytes;
}

size_t sweep_cached_mappings(Reach reach) {
  size_t unmapped = 0;
  for (Atomic<Word>& place : places) {
    Word word = place.load(kRelaxed);
    if (word == 0) continue;
    if (reach == Reach::kAll || (word & kSeenBySweep) != 0) {
      unmapped += unmap(decode(place.exchange(0, kAcquire)));
    } else {
      place.compare_exchange_strong(word, word | kSeenBySweep, kRelaxed);
      global_sweep_timer.request();
    }
  }
  return unmapped;
}

}  // namespace fbf::internal

#include "lib/trees/offers.h"

#include <cstdint>

#include "lib/space/address_map.h"
#include "lib/space/granule_sets.h"

namespace fbf::internal {
namespace {

constexpr size_t kPastTheEnd = kMaxRegions * kGranulesPerRegion;

// Written by any thread. Relaxed: a search acquires a tree from the address
// map.
Atomic<Word>& word_of(size_t number) {
  return chunk_of(granule_start(number)).arena_offers;
}

}  // namespace

void Offers::add(size_t number) const {
  if (arena_ == nullptr) return trees_on_offer(size_class_).set(number);
  word_of(number).fetch_or(bit(number), kRelaxed);
  Atomic<uint32_t>& lowest = arena_->lowest_offer[size_class_];
  uint32_t seen = lowest.load(kRelaxed);
  while (number < seen && !lowest.compare_exchange_weak(
                              seen, static_cast<uint32_t>(number), kRelaxed)) {
  }
}

bool Offers::remove(size_t number) const {
  if (arena_ == nullptr) return trees_on_offer(size_class_).clear(number);
  return (word_of(number).fetch_and(~bit(number), kRelaxed) & bit(number)) != 0;
}

bool Offers::search(size_t& from) const {
  for (size_t chunks = 0; chunks < most_chunks_; ++chunks) {
    const size_t chunk = arena_->next_chunk(from / kWordBits);
    if (chunk == kNoBit) {
      from = kPastTheEnd;
      break;
    }
    const size_t first = chunk * kWordBits;
    Word offers = word_of(first).load(kRelaxed) &
                  ~low_bits(from > first ? from - first : 0);
    for (; offers != 0; offers &= offers - 1) {
      from = first + lowest_bit(offers);
      const char* const granule = granule_start(from);
      const Occupant occupant = Occupant::discover(Entry::of(granule));
      if (tag_of(granule).load(kRelaxed) == pack(arena_) &&
          occupant.kind() == Occupant::kTree && occupant.granule() == 0 &&
          occupant.size_class() == size_class_) {
        return true;
      }
    }
    from = first + kWordBits;
  }
  return false;
}

size_t Offers::first() const {
  if (arena_ == nullptr) return trees_on_offer(size_class_).first();
  Atomic<uint32_t>& lowest = arena_->lowest_offer[size_class_];
  uint32_t start = lowest.load(kRelaxed);
  size_t from = start;
  const bool found = search(from);
  if (from != start)
    lowest.compare_exchange_strong(start, static_cast<uint32_t>(from),
                                   kRelaxed);
  return found ? from : kNoBit;
}

size_t Offers::after(size_t number) const {
  if (arena_ == nullptr) return trees_on_offer(size_class_).after(number);
  size_t from = number + 1;
  return search(from) ? from : kNoBit;
}

size_t Offers::take_first() const {
  for (;;) {
    const size_t number = first();
    if (number == kNoBit || remove(number)) return number;
  }
}

}  // namespace fbf::internal

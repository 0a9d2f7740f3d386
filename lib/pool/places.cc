#include "lib/pool/places.h"

#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "lib/bitmap/shape.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/os/pages.h"
#include "lib/pool/segment.h"

namespace fbf::internal::pool {
namespace {

// Two full levels of narrow words, so that all zeros is a valid tree.
constexpr size_t kShift = 5;
constexpr size_t kPlaceBits = 2 * kShift;
constexpr Shape<kShift> kShape(size_t{1} << kPlaceBits);

// Written by any pool that first grows or dies.
Atomic<Word> place_words[kShape.total_words()];

// An address that the kernel once chose. Written by the first pool to grow; it
// guards no data.
Atomic<uintptr_t> known_anchor;

auto vacant_places() {
  return SharedBitTree(PoolLayout<kShift, true>{&kShape, place_words});
}

// Tells how large the address space is, and carries its randomisation.
uintptr_t anchor() {
  uintptr_t known = known_anchor.load(kRelaxed);
  if (known != 0) return known;
  const size_t page = os::page_size();
  char* probe = os::map(page, page, os::Backing::kSparse);
  if (probe == nullptr) return 0;
  os::unmap(probe, page);
  const auto mine = reinterpret_cast<uintptr_t>(probe);
  return known_anchor.compare_exchange_strong(known, mine, kRelaxed) ? mine
                                                                     : known;
}

}  // namespace

size_t claim_place() noexcept { return vacant_places().take_first(); }

void release_place(size_t place) noexcept {
  if (place != kNoPlace) vacant_places().set(place);
}

// The places divide the second quarter of the address space: the whole, then
// halves, then quarters, so that the fewer pools there are the more room each
// has.
char* address_of_place(size_t place, size_t alignment) noexcept {
  const uintptr_t top = anchor();
  if (top == 0) return nullptr;
  uintptr_t address = top / 4;
  for (size_t step = bit(highest_bit(top)) / 4; place != 0; step /= 2) {
    address += place % 2 * step;
    place /= 2;
  }
  return reinterpret_cast<char*>(round_up(address, alignment));
}

}  // namespace fbf::internal::pool

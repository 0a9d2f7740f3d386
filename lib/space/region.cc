#include "lib/space/region.h"

#include <algorithm>

#include "lib/os/message.h"
#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

// Each is written once, by the thread that mapped the region. That release
// pairs with the acquire in region_at(), and publishes Region::number.
Atomic<Region*> regions[kMaxRegions];

// Both are written by threads that reserve. Relaxed: they only deal out values.
Atomic<size_t> numbers_drawn;
Atomic<uintptr_t> next_address;

// The kernel maps downward, but regions should climb. So they start well below
// its next choice, which keeps them random, and early in a window of the
// address map, which keeps all of a smaller heap in one.
uintptr_t first_address() {
  char* const probe = os::map(os::page_size(), 1, os::Backing::kSparse);
  if (probe == nullptr) return 0;
  os::unmap(probe, os::page_size());
  const auto top = reinterpret_cast<uintptr_t>(probe);
  constexpr uintptr_t kLaterQuarters = uintptr_t{3} << (Window::kShift - 2);
  return round_down(top - top / 64, kRegionBytes) & ~kLaterQuarters;
}

const void* address_hint() {
  if (uintptr_t found = next_address.load(kRelaxed); found == 0) {
    const uintptr_t first = first_address();
    if (first == 0) return nullptr;
    next_address.compare_exchange_strong(found, first, kRelaxed);
  }
  return reinterpret_cast<void*>(
      next_address.fetch_add(kRegionBytes, kRelaxed));
}

}  // namespace

Region* reserve_region(bool start_with_huge_page) {
  if (os::page_size() > kGranule) {
    os::Line().text("fbf: pages over 64 KiB are unsupported").print_and_abort();
  }
  if (region_count() == kMaxRegions) return nullptr;
  char* const start =
      reserve(kRegionBytes, kRegionBytes, os::Backing::kSparse, address_hint());
  if (start == nullptr) return nullptr;
  const size_t number = AddressMap::cover(start, kRegionBytes)
                            ? numbers_drawn.fetch_add(1, kRelaxed)
                            : kMaxRegions;
  if (number >= kMaxRegions) {
    unreserve(start, kRegionBytes);
    return nullptr;
  }
  os::allow_huge_pages(start, kRegionBytes, false);
  if (start_with_huge_page) os::fault_in_huge_page(start);
  constexpr size_t kHeaderBytes = kHeaderGranules * kGranule;
  sanitizer::poison(start + kHeaderBytes, kRegionBytes - kHeaderBytes);
  sanitizer::add_roots(start + kHeaderBytes, kRegionBytes - kHeaderBytes);

  Region& region = Region::of(start);
  region.number = number;
  regions[number].store(&region, kRelease);
  return &region;
}

size_t region_count() {
  return std::min(numbers_drawn.load(kRelaxed), kMaxRegions);
}

Region* region_at(size_t number) { return regions[number].load(kAcquire); }

}  // namespace fbf::internal

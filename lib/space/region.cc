#include "lib/space/region.h"

#include <initializer_list>

#include "lib/os/message.h"
#include "lib/os/pages.h"
#include "lib/space/budget.h"

namespace fbf::internal {

Atomic<Region*> regions[kMaxRegions];

namespace {

constexpr size_t kHeaderBytes = kHeaderGranules * kGranule;
constexpr size_t kPlaces = (size_t{1} << os::kAddressBits) / kRegionBytes;

// Both are written by every thread that has added a region, or lost the race
// to. Those releases pair with the acquires that read them, and publish the
// header.
Atomic<size_t> regions_added;
Atomic<Word> places_taken[kPlaces / kWordBits];

char* map_header_at(uintptr_t address) {
  char* const start =
      reinterpret_cast<char*>(round_down(address, kRegionBytes));
  return start != nullptr &&
                 reserve_at(start, kHeaderBytes) == os::Placement::kDone
             ? start
             : nullptr;
}

// The kernel maps downward, so it is long in coming to a place well below its
// next choice. That choice is random, and so is the place.
char* map_header_out_of_the_way() {
  char* const probe = os::map(os::page_size());
  if (probe == nullptr) return nullptr;
  os::unmap(probe, os::page_size());
  const auto next = reinterpret_cast<uintptr_t>(probe);
  // The later ones are for sanitizers and emulators, which leave less room.
  constexpr size_t kGap = 8 * kRegionBytes;
  for (const uintptr_t address :
       {next - next / 64, next - next / 512, next + kGap}) {
    if (address - next + kGap / 2 < kGap) continue;
    if (char* const start = map_header_at(address)) return start;
  }
  return nullptr;
}

// The fast path of a free covers adjacent regions only.
char* map_header_after_the_others() {
  constexpr size_t kTries = 4;
  const char* place = region_at(0).start();
  for (size_t tries = 0; tries < kTries; ++tries) {
    do {
      place += kRegionBytes;
    } while (is_in_a_region(place));
    if (char* const start = map_header_at(reinterpret_cast<uintptr_t>(place))) {
      return start;
    }
  }
  return nullptr;
}

char* map_header(size_t number) {
  char* start = number == 0 ? nullptr : map_header_after_the_others();
  if (start == nullptr) start = map_header_out_of_the_way();
  return start != nullptr ? start : reserve(kHeaderBytes, kRegionBytes);
}

}  // namespace

size_t region_count() { return regions_added.load(kAcquire); }

bool add_region(size_t number) {
  if (os::page_size() > kGranule) {
    os::Line().text("fbf: pages over 64 KiB are unsupported").print_and_abort();
  }
  if (number == kMaxRegions) return false;
  Region* mapped = reinterpret_cast<Region*>(map_header(number));
  if (mapped == nullptr) return region_count() > number;
  mapped->number = number;
  // The release pairs with the acquire of a thread that loses.
  if (Region* found = nullptr; !regions[number].compare_exchange_strong(
          found, mapped, kAcqRel, kAcquire)) {
    unreserve(mapped->start(), kHeaderBytes);
    mapped = found;
  }
  const size_t place = reinterpret_cast<uintptr_t>(mapped) / kRegionBytes;
  places_taken[place / kWordBits].fetch_or(bit(place), kRelease);
  regions_added.compare_exchange_strong(number, number + 1, kRelease, kRelaxed);
  return true;
}

bool is_in_a_region(const void* address) {
  const size_t place = reinterpret_cast<uintptr_t>(address) / kRegionBytes;
  return place < kPlaces &&
         (places_taken[place / kWordBits].load(kAcquire) & bit(place)) != 0;
}

size_t count_occupied(char* granule, size_t most) {
  size_t count = 1;
  bool widening = true;
  for (size_t step = 1; step != 0; step = widening ? 2 * step : step / 2) {
    if (count + step <= most &&
        !os::is_vacant(granule + (count + step - 1) * kGranule, kGranule)) {
      count += step;
    } else {
      widening = false;
    }
  }
  return count;
}

char* map_metadata_granule() {
  constexpr size_t kMost = kFirstBlockChunk * kWordBits - kHeaderGranules;
  for (size_t number = 0; number < region_count() || add_region(number);) {
    Region& region = region_at(number);
    size_t drawn = region.metadata_granules.load(kRelaxed);
    if (drawn == kMost) {
      ++number;
    } else if (region.metadata_granules.compare_exchange_weak(drawn, drawn + 1,
                                                              kRelaxed)) {
      char* const start = region.start() + (kHeaderGranules + drawn) * kGranule;
      const os::Placement placement = reserve_at(start, kGranule);
      if (placement == os::Placement::kDone) return start;
      // Puts it back or passes the obstacle, unless another came after.
      const bool refused = placement == os::Placement::kNoMemory;
      size_t last = drawn + 1;
      region.metadata_granules.compare_exchange_strong(
          last, drawn + (refused ? 0 : count_occupied(start, kMost - drawn)),
          kRelaxed);
      if (refused) break;
    }
  }
  return nullptr;
}

}  // namespace fbf::internal

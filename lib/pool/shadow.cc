#include "lib/pool/shadow.h"

#include <algorithm>
#include <cstdint>

#include "lib/os/sanitizer.h"
#include "lib/pool/live_slots.h"

extern "C" __attribute__((weak, visibility("default"))) int
__asan_address_is_poisoned(const volatile void*);

namespace fbf::internal::pool::shadow {
namespace {

constexpr size_t kGranule = 8;
constexpr size_t kPoisonedAtOnce = size_t{1} << 20;

const char* granule_below(const char* address) {
  return address - reinterpret_cast<uintptr_t>(address) % kGranule;
}
const char* granule_above(const char* address) {
  return granule_below(address + kGranule - 1);
}

size_t front_bytes(const char* start, const char* end) {
  return std::min(static_cast<size_t>(end - start), kPoisonedAtOnce);
}

}  // namespace

void poison_unused(const char* start, const char* end) noexcept {
  poison_shared(start, front_bytes(start, end));
}

void unpoison_unused(const char* start, const char* end) noexcept {
  sanitizer::unpoison(start, front_bytes(start, end));
}

void unpoison_used(const Segment& segment, size_t slot_size) noexcept {
  if (!sanitizer::checks_addresses()) return;
  const size_t end = segment.capacity() * slot_size;
  const size_t reach = (kWordBits + 1) * slot_size + kFenceBytes;
  for_each_touched_leaf(segment, [&](size_t leaf) {
    const size_t offset = leaf * kWordBits * slot_size;
    sanitizer::unpoison(segment.slots() + offset,
                        std::min(reach, end - offset));
  });
}

void poison_shared(const char* slot, size_t bytes) noexcept {
  const char* start = granule_above(slot);
  const char* end = granule_below(slot + bytes);
  if (start < end) sanitizer::poison(start, static_cast<size_t>(end - start));
}

void unpoison_shared(const char* slot, size_t bytes) noexcept {
  const char* start = granule_below(slot);
  const char* end = granule_above(slot + bytes);
  sanitizer::unpoison(start, static_cast<size_t>(end - start));
}

bool lacks_poison(const char* slot, size_t bytes) noexcept {
  const char* start = granule_above(slot);
  return sanitizer::checks_addresses() && start < granule_below(slot + bytes) &&
         __asan_address_is_poisoned(start) == 0;
}

void remove_roots(const char* start, size_t bytes) noexcept {
  if (&__lsan_unregister_root_region != nullptr) {
    __lsan_unregister_root_region(start, bytes);
  }
}

}  // namespace fbf::internal::pool::shadow

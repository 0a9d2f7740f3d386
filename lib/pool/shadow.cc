#include "lib/pool/shadow.h"

#include <algorithm>

#include "lib/os/memcheck.h"
#include "lib/os/sanitizer.h"
#include "lib/pool/live_slots.h"

namespace fbf::internal::pool::shadow {
namespace {

constexpr size_t kPoisonedAtOnce = size_t{1} << 20;

size_t front_bytes(const char* start, const char* end) {
  return std::min(static_cast<size_t>(end - start), kPoisonedAtOnce);
}

}  // namespace

void poison_unused(const char* start, const char* end) noexcept {
  sanitizer::poison_shared(start, front_bytes(start, end));
  if (memcheck::is_running()) {
    memcheck::ask(memcheck::Request::kForbid, start, end - start);
  }
}

void unpoison_unused(const char* start, const char* end) noexcept {
  sanitizer::unpoison(start, front_bytes(start, end));
  if (memcheck::is_running()) {
    memcheck::ask(memcheck::Request::kMakeDefined, start, end - start);
  }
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

bool lacks_poison(const char* slot, size_t bytes) noexcept {
  const char* start = sanitizer::shadow_ceiling(slot);
  return sanitizer::checks_addresses() &&
         start < sanitizer::shadow_floor(slot + bytes) &&
         __asan_address_is_poisoned(start) == 0;
}

void remove_roots(const char* start, size_t bytes) noexcept {
  if (&__lsan_unregister_root_region != nullptr) {
    __lsan_unregister_root_region(start, bytes);
  }
}

}  // namespace fbf::internal::pool::shadow

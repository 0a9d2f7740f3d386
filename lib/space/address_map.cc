#include "lib/space/address_map.h"

#include "lib/os/message.h"
#include "lib/space/budget.h"

namespace fbf::internal {

Atomic<Window*> AddressMap::windows_[kWindows];

Atomic<intptr_t>& AddressMap::slot_of(const void* address) {
  // Relaxed: the caller holds the address, so cover() has happened before.
  Window* const window = windows_[window_index(address)].load(kRelaxed);
  return window->entries[Window::index_of(address)];
}

bool AddressMap::cover(const char* start, size_t bytes) {
  const size_t last = window_index(start + bytes - 1);
  if (last >= kWindows) return false;
  for (size_t index = window_index(start); index <= last; ++index) {
    Window* found = windows_[index].load(kAcquire);
    if (found != nullptr) continue;
    char* const memory = reserve(sizeof(Window), 1, os::Backing::kSparse);
    if (memory == nullptr) return false;
    os::allow_huge_pages(memory, sizeof(Window), false);
    if (!windows_[index].compare_exchange_strong(
            found, reinterpret_cast<Window*>(memory), kAcqRel, kAcquire)) {
      unreserve(memory, sizeof(Window));
    }
  }
  return true;
}

void AddressMap::fill(const char* start, size_t bytes, Entry entry) {
  for (size_t offset = 0; offset < bytes; offset += kGranule) {
    slot_of(start + offset).store(entry.word(), kRelaxed);
  }
}

void AddressMap::add_block(const char* start, Entry::Kind kind, size_t bytes) {
  fill(start, bytes, Entry(Entry::kInterior));
  slot_of(start).store(Entry(kind, bytes).word(), kRelaxed);
}

void AddressMap::remove_block(const char* start, Entry entry) {
  const Entry freed(Entry::kFreed);
  if (slot_of(start).exchange(freed.word(), kRelaxed) != entry.word()) {
    os::report_misuse(os::Misuse::kDoubleFree, start);
  }
  fill(start, entry.bytes(), freed);
}

}  // namespace fbf::internal

#include <cstddef>
#include <new>
#include <utility>

#include "fbf/pool.h"
#include "lib/os/sanitizer.h"
#include "lib/pool/lane.h"
#include "lib/pool/live_slots.h"
#include "lib/pool/memcheck_pool.h"
#include "lib/pool/segment.h"
#include "lib/pool/shadow.h"
#include "lib/pool/shared_slots.h"
#include "lib/pool/store.h"

namespace fbf {
namespace internal::pool {
namespace {

constexpr size_t kPatience = 64;

// ThreadSanitizer counts a mapping as a write by the thread that made it. When
// it cannot see the CAS that publishes a segment, it is told of it here.
class AnnouncedStore : public Store {
 public:
  using Store::Store;

  // NOLINTNEXTLINE(*-shadowing-base-method): its callers are templates.
  const Table* prepare(const Table* full) {
    sanitizer::acquire(this);
    const Table* larger = Store::prepare(full);
    sanitizer::release(this);
    return larger;
  }
};

struct Shared {
  template <class... Args>
  explicit Shared(SlotType type, Args... args) : store(type, args...) {}

  Shared(Shared&& other) noexcept : store(std::move(other.store)) {
    slots.set_size(other.slots.size());
    other.slots.set_size(0);
  }

  FBF_NOINLINE void announce_alloc(Position position, char* slot) {
    const size_t size = store.table().slot_size();
    memcheck_pool::on_alloc(&store, store.is_in_buffer(), slot, size);
    sanitizer::acquire(&store);
    sanitizer::acquire(slot);
    sanitizer::unpoison_shared(slot, size);
    // Only its owner can safely poison a slot, so the next one is borrowed.
    const Position next = {position.segment, position.index + 1};
    if (next.index < next.segment->capacity() &&
        shadow::lacks_poison(slot + size, size) &&
        slots.take_exactly(next, this_caller())) {
      sanitizer::poison_shared(slot + size, size);
      slots.give(next, this_caller());
    }
  }

  FBF_NOINLINE void announce_free(char* slot) const {
    memcheck_pool::on_free(&store, slot);
    sanitizer::poison_shared(slot, store.table().slot_size());
    sanitizer::release(slot);
  }

  AnnouncedStore store;
  const bool is_watched = sanitizer::watches_blocks() || memcheck::is_running();
  SharedSlots<kWordShift, kLanes, kPatience> slots;
};

}  // namespace
}  // namespace internal::pool

using internal::SlotType;
using internal::pool::Position;
using internal::pool::Shared;
using internal::pool::this_caller;

ConcurrentPool::ConcurrentPool(size_t slot_size) {
  state_.construct<Shared>(SlotType{slot_size, 1});
}

ConcurrentPool::ConcurrentPool(size_t slot_size, size_t capacity) {
  state_.construct<Shared>(SlotType{slot_size, 1}, capacity);
}

ConcurrentPool::ConcurrentPool(size_t slot_size, void* buffer, size_t bytes) {
  state_.construct<Shared>(SlotType{slot_size, 1}, buffer, bytes);
}

ConcurrentPool::ConcurrentPool(ConcurrentPool&& other) noexcept {
  state_.construct<Shared>(std::move(other.state_.as<Shared>()));
}

ConcurrentPool& ConcurrentPool::operator=(ConcurrentPool&& other) noexcept {
  if (this != &other) {
    this->~ConcurrentPool();
    new (this) ConcurrentPool(std::move(other));
  }
  return *this;
}

ConcurrentPool::~ConcurrentPool() { state_.as<Shared>().~Shared(); }

// Neither is inlined, or a coroutine could keep the lane of a thread it has
// left.
FBF_NOINLINE void* ConcurrentPool::alloc_near(const void* hint) noexcept {
  auto& shared = state_.as<Shared>();
  const Position position =
      shared.slots.take(shared.store, this_caller(), hint);
  if (!position) return nullptr;
  char* slot = shared.store.table().address(position);
  if (shared.is_watched) shared.announce_alloc(position, slot);
  return slot;
}

FBF_NOINLINE void ConcurrentPool::free(void* slot) noexcept {
  if (slot == nullptr) return;
  auto& shared = state_.as<Shared>();
  const Position position = shared.store.table().slot_at(slot);
  if (position && shared.is_watched) {
    shared.announce_free(static_cast<char*>(slot));
  }
  if (!position || !shared.slots.give(position, this_caller())) {
    shared.store.report_bad_free(slot);
  }
}

bool ConcurrentPool::owns(const void* address) const noexcept {
  return state_.as<Shared>().store.table().contains(address);
}

bool ConcurrentPool::is_live(const void* address) const noexcept {
  return state_.as<Shared>().store.table().is_live(address);
}

size_t ConcurrentPool::size() const noexcept {
  return state_.as<Shared>().slots.size();
}

size_t ConcurrentPool::capacity() const noexcept {
  return state_.as<Shared>().store.table().capacity();
}

size_t ConcurrentPool::slot_size() const noexcept {
  return state_.as<Shared>().store.table().slot_size();
}

void* ConcurrentPool::next_live(const void* after) const noexcept {
  return next_live_slot(state_.as<Shared>().store.table(), after);
}

void ConcurrentPool::clear() noexcept {
  auto& shared = state_.as<Shared>();
  free_all_slots(shared.store.table());
  internal::pool::memcheck_pool::forget(&shared.store);
  shared.slots.set_size(0);
}

void ConcurrentPool::trim() noexcept { state_.as<Shared>().store.trim(); }

}  // namespace fbf

#include "fbf/pool.h"

#include <algorithm>
#include <cstdint>
#include <new>
#include <utility>

#include "lib/bitmap/bit_tree.h"
#include "lib/os/sanitizer.h"
#include "lib/pool/live_slots.h"
#include "lib/pool/memcheck_pool.h"
#include "lib/pool/segment.h"
#include "lib/pool/shadow.h"
#include "lib/pool/store.h"

namespace fbf {
namespace internal::pool {
namespace {

// Never written: alloc() finds nothing to take in it.
Atomic<Word> no_leaf{kFullLeaf};

uintptr_t number(const char* address) {
  return reinterpret_cast<uintptr_t>(address);
}

// No cursor and no segment, so that the next calls take their slow paths.
PoolCursor blank_cursor(size_t slot_size, size_t live) {
  PoolCursor cursor = {};
  cursor.leaf = &no_leaf;
  cursor.slot_size = slot_size;
  cursor.live = live;
  cursor.divider = SlotDivider(slot_size);
  cursor.poisons = sanitizer::checks_addresses() || memcheck::is_running();
  return cursor;
}

void show_leaf(PoolCursor& cursor, const Table& table, const char* leaf_slots) {
  const Position first = table.slot_at(leaf_slots);
  BitTree(first.segment->vacant()).show_leaf(first.leaf());
  cursor.floor = std::min(cursor.floor, number(leaf_slots));
}

// Gives the cursor up, after which the summaries show every free slot.
void drop_cursor(PoolCursor& cursor, const Table& table) {
  if (cursor.leaf->load(kRelaxed) != kFullLeaf) {
    show_leaf(cursor, table, cursor.leaf_slots);
  }
  cursor.leaf = &no_leaf;
  cursor.leaf_slots = nullptr;
}

// `slot` is the lowest free one.
void put_cursor(PoolCursor& cursor, const Table& table, Position slot) {
  const Segment& segment = *slot.segment;
  const BitTree vacant(segment.vacant());
  vacant.hide_leaf(slot.leaf());
  BitTree(segment.touched()).set(slot.leaf());
  cursor.leaf = &segment.vacant().word(0, slot.leaf());
  cursor.leaf_slots = table.address({&segment, slot.leaf() * kWordBits});
  const size_t next = vacant.next((slot.leaf() + 1) * kWordBits);
  cursor.floor = number(
      table.address({&segment, next == kNoBit ? segment.capacity()
                                              : round_down(next, kWordBits)}));
}

// The pool is full. Its trees may be replaced, so the cursor forgets them.
bool grow(PoolCursor& cursor, Store& store) {
  if (!store.grow_alone()) return false;
  cursor = blank_cursor(cursor.slot_size, cursor.live);
  return true;
}

// Unpoisons a slot, and poisons the free ones that follow it.
void expose(const Store& store, char* slot) {
  const Table& table = store.table();
  const size_t size = table.slot_size();
  memcheck_pool::on_alloc(&store, store.is_in_buffer(), slot, size);
  const Position position = table.slot_at(slot);
  const BitTree vacant(position.segment->vacant());
  const size_t limit =
      std::min(position.segment->capacity() - position.index - 1,
               divide_up(shadow::kFenceBytes, size));
  size_t fence = 0;
  while (fence < limit && vacant.test(position.index + 1 + fence)) ++fence;
  sanitizer::unpoison(slot, size);
  sanitizer::poison(slot + size, fence * size);
}

}  // namespace
}  // namespace internal::pool

namespace pool = internal::pool;
using internal::BitTree;
using internal::kFullLeaf;
using internal::kRelaxed;
using pool::Position;
using pool::Store;
using pool::Table;

Pool::Pool(internal::SlotType type) {
  store_.construct<Store>(type);
  cursor_ = pool::blank_cursor(type.size, 0);
}

Pool::Pool(internal::SlotType type, size_t capacity) {
  store_.construct<Store>(type, capacity);
  cursor_ = pool::blank_cursor(type.size, 0);
}

Pool::Pool(internal::SlotType type, void* buffer, size_t bytes) {
  store_.construct<Store>(type, buffer, bytes);
  cursor_ = pool::blank_cursor(type.size, 0);
}

Pool::Pool(Pool&& other) noexcept
    : cursor_(std::exchange(other.cursor_,
                            pool::blank_cursor(other.slot_size(), 0))) {
  store_.construct<Store>(std::move(other.store_.as<Store>()));
}

Pool& Pool::operator=(Pool&& other) noexcept {
  if (this != &other) {
    this->~Pool();
    new (this) Pool(std::move(other));
  }
  return *this;
}

Pool::~Pool() { store_.as<Store>().~Store(); }

void* Pool::alloc_slowly() noexcept {
  auto& store = store_.as<Store>();
  while (cursor_.leaf->load(kRelaxed) == kFullLeaf) {
    if (const Position lowest = store.table().lowest_vacant<BitTree>()) {
      pool::put_cursor(cursor_, store.table(), lowest);
    } else if (!pool::grow(cursor_, store)) {
      return nullptr;
    }
  }
  void* slot = take_from_cursor(cursor_.leaf->load(kRelaxed));
  if (cursor_.poisons) pool::expose(store, static_cast<char*>(slot));
  return slot;
}

void* Pool::alloc_near(const void* hint) noexcept {
  auto& store = store_.as<Store>();
  pool::drop_cursor(cursor_, store.table());
  Position nearest;
  while (!(nearest = store.table().nearest_vacant<BitTree>(hint))) {
    if (!pool::grow(cursor_, store)) return nullptr;
  }
  BitTree(nearest.segment->vacant()).clear(nearest.index);
  BitTree(nearest.segment->touched()).set(nearest.leaf());
  ++cursor_.live;
  char* slot = store.table().address(nearest);
  if (cursor_.poisons) pool::expose(store, slot);
  return slot;
}

void Pool::free_slowly(void* slot) noexcept {
  if (slot == nullptr) return;
  if (!is_live(slot)) report_bad_free(slot);
  const Position position = store_.as<Store>().table().slot_at(slot);
  cursor_.slots = pool::number(position.segment->slots());
  cursor_.leaves = &position.segment->vacant().word(0, 0);
  // Under a tool that poisons, every free has to come this way.
  cursor_.capacity = cursor_.poisons ? 0 : position.segment->capacity();
  if (cursor_.poisons) {
    internal::sanitizer::poison(slot, slot_size());
    pool::memcheck_pool::on_free(&store_.as<Store>(), slot);
  }
  give_back(static_cast<char*>(slot), position.index,
            cursor_.leaves[position.leaf()].load(kRelaxed));
}

// A leaf that was full, and is not the cursor, has gained a free slot.
void Pool::reopen_leaf(char* leaf_slots) noexcept {
  const Table& table = store_.as<Store>().table();
  if (pool::number(leaf_slots) > pool::number(cursor_.leaf_slots)) {
    return pool::show_leaf(cursor_, table, leaf_slots);
  }
  pool::drop_cursor(cursor_, table);
  const Position first = table.slot_at(leaf_slots);
  cursor_.leaf = &first.segment->vacant().word(0, first.leaf());
  cursor_.leaf_slots = leaf_slots;
}

bool Pool::owns(const void* address) const noexcept {
  return store_.as<Store>().table().contains(address);
}

bool Pool::is_live(const void* address) const noexcept {
  return store_.as<Store>().table().is_live(address);
}

size_t Pool::capacity() const noexcept {
  return store_.as<Store>().table().capacity();
}

void* Pool::next_live(const void* after) const noexcept {
  return next_live_slot(store_.as<Store>().table(), after);
}

void Pool::clear() noexcept {
  const Table& table = store_.as<Store>().table();
  pool::drop_cursor(cursor_, table);
  free_all_slots(table);
  pool::memcheck_pool::forget(&store_.as<Store>());
  cursor_.floor = 0;
  cursor_.live = 0;
}

void Pool::trim() noexcept { store_.as<Store>().trim(); }

void Pool::report_bad_free(const void* address) const noexcept {
  store_.as<Store>().report_bad_free(address);
}

}  // namespace fbf

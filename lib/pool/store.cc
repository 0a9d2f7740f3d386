#include "lib/pool/store.h"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <new>
#include <stdexcept>
#include <utility>

#include "fbf/internal/fail.h"
#include "lib/os/message.h"
#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/pool/live_slots.h"
#include "lib/pool/mapped_segment.h"
#include "lib/pool/memcheck_pool.h"
#include "lib/pool/shadow.h"

namespace fbf::internal::pool {
namespace {

constexpr size_t kFirstGrowthBytes = size_t{16} << 10;

void require(bool condition, const char* message) {
  if (!condition) throw_or_abort<std::invalid_argument>(message, message);
}

size_t checked_alignment(SlotType type) {
  require(type.size != 0, "a pool's slot size must not be 0");
  require(type.size <= os::kMaxMapping,
          "a pool's slot size must fit in the address space");
  return std::max(type.alignment,
                  std::min(bit(lowest_bit(type.size)), os::page_size()));
}

// Where the slots and the words lie in a buffer, and where the later ends.
struct Plan {
  uintptr_t slots;
  uintptr_t words;
  uintptr_t end;
};

// Puts the words first if they fit in the gap that aligning the slots leaves,
// or if that is shorter for another reason.
Plan plan_buffer(uintptr_t start, SlotType type, size_t capacity) {
  const size_t slot_bytes = capacity * type.size;
  const size_t word_bytes = Segment::words_for(capacity) * sizeof(Word);
  Plan last = {round_up(start, type.alignment), 0, 0};
  last.words = round_up(last.slots + slot_bytes, sizeof(Word));
  last.end = last.words + word_bytes;
  Plan first = {0, round_up(start, sizeof(Word)), 0};
  first.slots = round_up(first.words + word_bytes, type.alignment);
  first.end = first.slots + slot_bytes;
  return first.end <= last.end ? first : last;
}

size_t most_slots(uintptr_t start, size_t bytes, SlotType type) {
  size_t fits = 0;
  size_t too_many = bytes / type.size + 1;
  while (too_many - fits > 1) {
    const size_t middle = fits + (too_many - fits) / 2;
    const bool ok = plan_buffer(start, type, middle).end - start <= bytes;
    (ok ? fits : too_many) = middle;
  }
  return fits;
}

}  // namespace

Store::Store(SlotType type)
    : alignment_(checked_alignment(type)), own_table_(type.size, nullptr, 0) {
  // A pool that lay here may never have been destroyed.
  memcheck_pool::forget(this);
}

Store::Store(SlotType type, size_t capacity) : Store(type) {
  require(capacity != 0, "a pool's capacity must not be 0");
  require(capacity <= SIZE_MAX / type.size,
          "a pool's slot size times its capacity overflows");
  const Table* table =
      capacity * type.size > os::kMaxMapping
          ? nullptr
          : map_segment(own_table_, {capacity, alignment_, false, false});
  if (table == nullptr) throw_or_abort<std::bad_alloc>("no memory for a pool");
  kind_ = Kind::kFixed;
  current_.store(table, kRelaxed);
}

Store::Store(SlotType type, void* buffer, size_t bytes) : Store(type) {
  const auto start = reinterpret_cast<uintptr_t>(buffer);
  require(buffer != nullptr, "a pool's buffer must not be null");
  require(bytes <= os::kMaxMapping && bytes <= UINTPTR_MAX - start,
          "a pool's buffer must fit in the address space");
  type.alignment = alignment_;
  const size_t capacity = most_slots(start, bytes, type);
  require(capacity != 0, "a pool's buffer must hold a slot and its tree");

  const Plan plan = plan_buffer(start, type, capacity);
  char* const slots = static_cast<char*>(buffer) + (plan.slots - start);
  void* const words = static_cast<char*>(buffer) + (plan.words - start);
  std::memset(words, 0, Segment::words_for(capacity) * sizeof(Word));
  use_buffer(Segment(slots, capacity, static_cast<Atomic<Word>*>(words)));
  shadow::poison_unused(slots, own_table_.end_of(&buffer_));
}

Store::Store(Store&& other) noexcept
    : alignment_(other.alignment_),
      own_table_(other.own_table_.slot_size(), nullptr, 0) {
  const Table* table = other.current_.exchange(&other.own_table_, kRelaxed);
  kind_ = std::exchange(other.kind_, Kind::kGrowing);
  if (table != &other.own_table_) current_.store(table, kRelaxed);
  other.own_table_ = own_table_;
  if (kind_ == Kind::kBuffer) use_buffer(other.buffer_);
  memcheck_pool::on_move(&other, this);
}

Store::~Store() {
  memcheck_pool::forget(this);
  if (kind_ == Kind::kBuffer) {
    shadow::unpoison_unused(buffer_.slots(), own_table_.end_of(&buffer_));
    shadow::unpoison_used(buffer_, own_table_.slot_size());
  } else if (&table() != &own_table_) {
    unmap_all_segments(table());
  }
}

void Store::use_buffer(const Segment& segment) {
  kind_ = Kind::kBuffer;
  buffer_ = segment;
  own_table_ = Table(own_table_.slot_size(), &buffer_entry_, 1);
}

// Doubles the pool, or adds as much as the OS still allows.
const Table* Store::grown(const Table* full, bool merge) const noexcept {
  if (kind_ != Kind::kGrowing) return nullptr;
  const size_t least = divide_up(kFirstGrowthBytes, full->slot_size());
  for (size_t slots = std::max(full->capacity(), least);; slots /= 2) {
    const Table* table = map_segment(*full, {slots, alignment_, true, merge});
    if (table != nullptr || slots <= least) return table;
  }
}

void Store::discard(const Table* prepared) noexcept {
  unmap_newest_segment(*prepared);
}

bool Store::grow_alone() noexcept {
  const Table* larger = grown(&table(), true);
  if (larger != nullptr) current_.store(larger, kRelaxed);
  return larger != nullptr;
}

void Store::trim() const noexcept {
  if (kind_ != Kind::kBuffer) purge_vacant_pages(table());
}

void Store::report_bad_free(const void* address) const noexcept {
  os::report_misuse(table().slot_at(address)    ? os::Misuse::kDoubleFree
                    : table().contains(address) ? os::Misuse::kInteriorPointer
                                                : os::Misuse::kForeignPointer,
                    address);
}

}  // namespace fbf::internal::pool

// A pool's slots and their trees, and the searches that both pools share.
// Nothing here calls the OS.

#ifndef FBF_LIB_POOL_SEGMENT_H_
#define FBF_LIB_POOL_SEGMENT_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "lib/bitmap/bit_tree.h"
#include "lib/bitmap/shape.h"

namespace fbf::internal::pool {

// Serves BitTree, through load() and store(), and SharedBitTree, through
// word(). The first is only used while one thread has the pool to itself.
template <size_t Shift, bool Inverted>
struct PoolLayout {
  static constexpr size_t kShift = Shift;
  static constexpr bool kInverted = Inverted;
  static constexpr Word kFlip = Inverted ? low_bits(size_t{1} << Shift) : 0;

  size_t depth() const { return shape->depth(); }
  size_t words(size_t level) const { return shape->words(level); }
  Atomic<Word>& word(size_t level, size_t index) const {
    return memory[shape->position(level, index)];
  }
  Word load(size_t level, size_t index) const {
    return word(level, index).load(kRelaxed) ^ kFlip;
  }
  void store(size_t level, size_t index, Word value) const {
    word(level, index).store(value ^ kFlip, kRelaxed);
  }

  const Shape<Shift>* shape;
  Atomic<Word>* memory;
};

// Adjacent slots with two trees, for both of which zeroed memory means unused:
//
//   vacant    a bit for each free slot, stored inverted
//   touched   a bit for each leaf of `vacant` that may have a live slot, which
//             spares a walk over the live slots the rest of a huge pool
template <size_t Shift>
class BasicSegment {
 public:
  static constexpr size_t kLeafSlots = size_t{1} << Shift;

  static constexpr size_t words_for(size_t capacity) {
    return Shape<Shift>(capacity).total_words() +
           Shape<Shift>(divide_up(capacity, kLeafSlots)).total_words();
  }

  BasicSegment() = default;

  // `words` holds words_for(capacity) zeros. Writes one word a level.
  BasicSegment(char* slots, size_t capacity, Atomic<Word>* words)
      : slots_(slots),
        capacity_(capacity),
        words_(words),
        vacant_shape_(capacity),
        touched_shape_(divide_up(capacity, kLeafSlots)) {
    size_t bits = capacity;
    for (size_t level = 0; level < vacant_shape_.depth(); ++level) {
      const size_t last = vacant_shape_.words(level) - 1;
      vacant().store(level, last, low_bits(bits - last * kLeafSlots));
      bits = last + 1;
    }
  }

  char* slots() const { return slots_; }
  size_t capacity() const { return capacity_; }
  size_t leaves() const { return vacant_shape_.words(0); }

  // The bits of a leaf that stand for slots. The others are never vacant.
  Word slots_of(size_t leaf) const {
    return low_bits(capacity_ - leaf * kLeafSlots) & low_bits(kLeafSlots);
  }

  PoolLayout<Shift, true> vacant() const { return {&vacant_shape_, words_}; }
  PoolLayout<Shift, false> touched() const {
    return {&touched_shape_, words_ + vacant_shape_.total_words()};
  }

 private:
  char* slots_ = nullptr;
  size_t capacity_ = 0;
  Atomic<Word>* words_ = nullptr;
  Shape<Shift> vacant_shape_{0};
  Shape<Shift> touched_shape_{0};
};

// One slot, or none.
template <size_t Shift>
struct BasicPosition {
  explicit operator bool() const { return segment != nullptr; }
  size_t leaf() const { return index >> Shift; }

  const BasicSegment<Shift>* segment = nullptr;
  size_t index = 0;
};

// All the segments of a pool, in address order. Growth makes a new table, so
// one that is in use never changes.
//
// The searches take the form of tree to use, BitTree or SharedBitTree.
template <size_t Shift>
class BasicTable {
 public:
  using Segment = BasicSegment<Shift>;
  using Position = BasicPosition<Shift>;

  BasicTable(size_t slot_size, const Segment* const* segments, size_t count)
      : begin_(segments),
        end_(segments + count),
        slot_size_(slot_size),
        divider_(slot_size) {
    for (const Segment* segment : *this) capacity_ += segment->capacity();
  }

  const Segment* const* begin() const { return begin_; }
  const Segment* const* end() const { return end_; }
  size_t count() const { return static_cast<size_t>(end_ - begin_); }
  size_t slot_size() const { return slot_size_; }
  size_t capacity() const { return capacity_; }

  char* address(Position position) const {
    return position.segment->slots() + position.index * slot_size_;
  }
  char* end_of(const Segment* segment) const {
    return address({segment, segment->capacity()});
  }

  // The slot that starts at `address`.
  Position slot_at(const void* address) const {
    const Segment* segment = segment_for(number(address));
    if (segment == nullptr) return {};
    const size_t index =
        divider_.index_of(number(address) - number(segment->slots()));
    return index < segment->capacity() ? Position{segment, index} : Position{};
  }

  bool is_live(const void* address) const {
    const Position slot = slot_at(address);
    return slot && !BitTree(slot.segment->vacant()).test(slot.index);
  }

  bool contains(const void* address) const {
    const Segment* segment = segment_for(number(address));
    return segment != nullptr && gap(segment, number(address)) < slot_size_ &&
           number(address) >= number(segment->slots());
  }

  template <template <class> class Tree>
  FBF_ALWAYS_INLINE Position lowest_vacant() const {
    for (const Segment* segment : *this) {
      const Tree<PoolLayout<Shift, true>> tree(segment->vacant());
      if (tree.empty()) continue;
      const size_t index = tree.first();
      if (index != kNoBit) return {segment, index};
    }
    return {};
  }

  // A hint inside a slot stands for that slot. Of two as near, the higher.
  template <template <class> class Tree>
  Position nearest_vacant(const void* hint) const {
    const Segment* home = segment_for(number(hint));
    if (home == nullptr) return {};
    const Position start = {home, clamp(home, number(hint))};
    const uintptr_t offset = number(hint) - number(address(start));
    const uintptr_t target = number(hint) - (offset < slot_size_ ? offset : 0);

    Position best;
    size_t best_distance = SIZE_MAX;
    const auto consider = [&](const Segment* segment, size_t from) {
      const Tree<PoolLayout<Shift, true>> tree(segment->vacant());
      const Position found = {segment, tree.nearest(from)};
      if (found.index == kNoBit) return;
      const uintptr_t at = number(address(found));
      const size_t distance = at < target ? target - at : at - target;
      if (distance < best_distance ||
          (distance == best_distance && at > target)) {
        best = found;
        best_distance = distance;
      }
    };
    consider(home, start.index);
    for (const Segment* segment : *this) {
      if (segment != home && gap(segment, target) <= best_distance) {
        consider(segment, clamp(segment, target));
      }
    }
    return best;
  }

 private:
  static uintptr_t number(const void* address) {
    return reinterpret_cast<uintptr_t>(address);
  }

  // The last segment that starts at or below `at`, or else the first. The high
  // ones are usually the large ones, so they are tried first.
  const Segment* segment_for(uintptr_t at) const {
    if (begin_ == end_) return nullptr;
    const Segment* const* entry = end_ - 1;
    while (entry != begin_ && number((*entry)->slots()) > at) --entry;
    return *entry;
  }

  // How far `at` lies outside the span from the first slot to the last one.
  size_t gap(const Segment* segment, uintptr_t at) const {
    const uintptr_t first = number(segment->slots());
    const uintptr_t last = number(end_of(segment)) - slot_size_;
    return at < first ? first - at : at > last ? at - last : 0;
  }

  // The index of the slot that holds `at`, or of the end that faces it.
  size_t clamp(const Segment* segment, uintptr_t at) const {
    if (at < number(segment->slots())) return 0;
    const size_t offset = at - number(segment->slots());
    size_t index = divider_.index_of(offset);
    if (index >= segment->capacity()) index = offset / slot_size_;
    return index < segment->capacity() ? index : segment->capacity() - 1;
  }

  const Segment* const* begin_;
  const Segment* const* end_;
  size_t slot_size_;
  SlotDivider divider_;
  size_t capacity_ = 0;
};

using Segment = BasicSegment<kWordShift>;
using Position = BasicPosition<kWordShift>;
using Table = BasicTable<kWordShift>;

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_SEGMENT_H_

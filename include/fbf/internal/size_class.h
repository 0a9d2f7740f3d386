// Size classes. Up to 128 bytes every size has its own class, so that a small
// alignment packs tightly. Above, eight classes share each doubling.
//
// Arrays that start at the same offset in a page compete for the same cache
// sets. So from a page on, each of these *even* classes has a *staggered* twin
// that is a cache line longer. The even one serves only alignments beyond that.

#ifndef FBF_INTERNAL_SIZE_CLASS_H_
#define FBF_INTERNAL_SIZE_CLASS_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/bits.h"

namespace fbf::internal {

constexpr size_t kDefaultAlignment = 16;
constexpr size_t kMaxExactSize = 128;
constexpr size_t kStepShift = 3;
constexpr size_t kStepsPerDoubling = size_t{1} << kStepShift;

constexpr size_t kCacheLine = 64;
constexpr size_t kLeastTwinSize = size_t{4} << 10;
constexpr size_t kMaxEvenSize = size_t{128} << 10;
constexpr size_t kMaxSlotSize = kMaxEvenSize + kCacheLine;

// The smallest even class that holds `size` bytes, from 1 to kMaxEvenSize. If
// `size` is a multiple of a power of two, so is the slot size of its class.
constexpr size_t even_class(size_t size) {
  if (size <= kMaxExactSize) return size;
  const size_t magnitude = highest_bit(size - 1);
  const size_t doublings = magnitude - highest_bit(kMaxExactSize);
  const size_t step = (size - 1) >> (magnitude - kStepShift);
  return kMaxExactSize + 1 + doublings * kStepsPerDoubling +
         step % kStepsPerDoubling;
}

// Class 0 is not used. The staggered classes follow the even ones.
constexpr size_t kFirstStaggeredClass = even_class(kMaxEvenSize) + 1;
constexpr size_t kTwins = kFirstStaggeredClass - even_class(kLeastTwinSize);
constexpr size_t kClassCount = kFirstStaggeredClass + kTwins;
static_assert(kClassCount <= UINT8_MAX);

constexpr size_t even_slot_size(size_t size_class) {
  if (size_class <= kMaxExactSize) return size_class;
  const size_t steps = size_class - kMaxExactSize;
  const size_t floor = kMaxExactSize << (steps / kStepsPerDoubling);
  return floor + steps % kStepsPerDoubling * (floor >> kStepShift);
}

constexpr size_t slot_size_of(size_t size_class) {
  return size_class < kFirstStaggeredClass
             ? even_slot_size(size_class)
             : even_slot_size(size_class - kTwins) + kCacheLine;
}

// The largest request with this alignment that a slot can serve.
constexpr size_t most_in_a_slot(size_t alignment) {
  return alignment > kCacheLine ? kMaxEvenSize : kMaxSlotSize;
}

// The class for a size from 1 to that, which is a multiple of `alignment`.
constexpr size_t class_of(size_t size, size_t alignment = 1) {
  constexpr size_t kMostWithoutTwin =
      even_slot_size(even_class(kLeastTwinSize) - 1);
  if (size <= kMostWithoutTwin || alignment > kCacheLine)
    return even_class(size);
  return kTwins +
         even_class(size > kLeastTwinSize ? size - kCacheLine : kLeastTwinSize);
}

// How much smaller than its slot a request can be, unless its alignment pads
// it.
constexpr size_t slack_of(size_t size_class) {
  const size_t size = slot_size_of(size_class);
  if (size <= kDefaultAlignment) return size;
  const size_t below =
      size_class - 1 - (size_class == kFirstStaggeredClass ? kTwins : 0);
  const size_t step = size - slot_size_of(below);
  return (step > kDefaultAlignment ? step : kDefaultAlignment) - 1;
}

// The alignment of a request that names none.
constexpr size_t natural_alignment(size_t size) {
  return size >= kDefaultAlignment ? kDefaultAlignment
                                   : bit(highest_bit(size | 1));
}

// class_of() as a table, which spares mixed sizes a mispredicted branch.
struct ClassTable {
  static constexpr size_t kMaxTinySize = kDefaultAlignment / 2;

  constexpr ClassTable() {
    for (size_t size = 0; size <= kMaxTinySize; ++size) {
      classes[size] = static_cast<uint8_t>(
          size == 0 ? 1 : round_up(size, natural_alignment(size)));
    }
    classes[row_of(0)] = kDefaultAlignment;
    for (size_t size = kDefaultAlignment; size <= kMaxSlotSize;) {
      const size_t size_class = class_of(size);
      for (const size_t most = slot_size_of(size_class); size <= most;
           size += kDefaultAlignment) {
        classes[row_of(size)] = static_cast<uint8_t>(size_class);
      }
    }
  }

  static constexpr size_t row_of(size_t size) {
    return (size + kDefaultAlignment - 1) / kDefaultAlignment + kMaxTinySize +
           1;
  }

  uint8_t classes[kMaxSlotSize / kDefaultAlignment + kMaxTinySize + 2] = {};
};

__attribute__((visibility("hidden"))) inline constexpr ClassTable kClassTable;

// The class for up to kMaxSlotSize bytes aligned to 16, as malloc() gives.
constexpr size_t aligned_class(size_t size) {
  return kClassTable.classes[ClassTable::row_of(size)];
}

// The class for up to kMaxSlotSize bytes at their natural alignment.
constexpr size_t natural_class(size_t size) {
  return kClassTable
      .classes[size <= ClassTable::kMaxTinySize ? size
                                                : ClassTable::row_of(size)];
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_SIZE_CLASS_H_

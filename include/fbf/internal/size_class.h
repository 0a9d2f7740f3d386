// Size classes. Up to 128 bytes every size has its own class, so that a small
// alignment packs tightly. Above, eight classes share each doubling.

#ifndef FBF_INTERNAL_SIZE_CLASS_H_
#define FBF_INTERNAL_SIZE_CLASS_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/bits.h"

namespace fbf::internal {

constexpr size_t kDefaultAlignment = 16;
constexpr size_t kMaxExactSize = 128;
constexpr size_t kMaxSlotSize = size_t{128} << 10;
constexpr size_t kStepShift = 3;
constexpr size_t kStepsPerDoubling = size_t{1} << kStepShift;

// The smallest class that holds `size` bytes, from 1 to kMaxSlotSize. If `size`
// is a multiple of a power of two, so is the slot size of its class.
constexpr size_t class_of(size_t size) {
  if (size <= kMaxExactSize) return size;
  const size_t magnitude = highest_bit(size - 1);
  const size_t doublings = magnitude - highest_bit(kMaxExactSize);
  const size_t step = (size - 1) >> (magnitude - kStepShift);
  return kMaxExactSize + 1 + doublings * kStepsPerDoubling +
         step % kStepsPerDoubling;
}

// Class 0 is not used.
constexpr size_t kClassCount = class_of(kMaxSlotSize) + 1;

constexpr size_t slot_size_of(size_t size_class) {
  if (size_class <= kMaxExactSize) return size_class;
  const size_t steps = size_class - kMaxExactSize;
  const size_t floor = kMaxExactSize << (steps / kStepsPerDoubling);
  return floor + steps % kStepsPerDoubling * (floor >> kStepShift);
}

// How much smaller than its slot a request can be, unless its alignment pads
// it.
constexpr size_t slack_of(size_t size_class) {
  const size_t size = slot_size_of(size_class);
  if (size <= kDefaultAlignment) return size;
  const size_t step = size - slot_size_of(size_class - 1);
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
    size_t row = row_of(1);
    for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
      const size_t last =
          row_of(round_down(slot_size_of(size_class), kDefaultAlignment));
      while (row <= last) classes[row++] = static_cast<uint8_t>(size_class);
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

// Steps over all the marks of a leaf at once.

#ifndef FBF_LIB_TREES_MARKS_H_
#define FBF_LIB_TREES_MARKS_H_

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bin.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/entry.h"
#include "lib/os/sanitizer.h"

// Race checkers must see each mark's own load.
#if !defined(FBF_ATOMIC_HEADER) && !defined(FBF_BUILT_WITH_TSAN)
#define FBF_MARKS_AS_VECTORS
#if defined(__x86_64__)
#include <emmintrin.h>
#else
#include <arm_neon.h>
#endif
#endif

namespace fbf::internal {

// Which of `slots` have a mark with any of these bits set. `marks` are those of
// a leaf, and aligned to 64. It acquires, which pairs with the release in
// spill().
template <Mark Bits>
Word marked_slots(const Atomic<Mark>* marks, Word slots) {
  Word unmarked = 0;
#ifndef FBF_MARKS_AS_VECTORS
  for_each_bit(slots, [&](size_t index) {
    if ((marks[index].load(kAcquire) & Bits) == 0) unmarked |= bit(index);
  });
#else
  light_fence();
  using Bytes = uint8_t __attribute__((vector_size(16), may_alias));
#pragma GCC unroll 4
  for (size_t first = 0; first < kWordBits; first += sizeof(Bytes)) {
    const auto clear =
        (*reinterpret_cast<const Bytes*>(marks + first) & Bits) == 0;
#if defined(__x86_64__)
    const auto part = static_cast<unsigned>(
        _mm_movemask_epi8(reinterpret_cast<__m128i>(clear)));
#else
    const uint8x16_t weights =
        vandq_u8(reinterpret_cast<uint8x16_t>(clear),
                 vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)));
    const unsigned part =
        vaddv_u8(vget_low_u8(weights)) | vaddv_u8(vget_high_u8(weights)) << 8;
#endif
    unmarked |= Word{part} << first;
  }
  acquire_fence();
#endif
  return slots & ~unmarked;
}

// Marks the 64 slots from `block` on as held, and stacks them downward from
// `above`.
inline void hold_whole_leaf(char* block, size_t slot_size, Atomic<Mark>* marks,
                            HeldSlot* above) {
#ifndef FBF_MARKS_AS_VECTORS
  for (size_t index = 0; index < kWordBits; ++index) {
    marks[index].store(kHeld, kRelaxed);
    (--above)->set(block + index * slot_size, marks + index);
  }
#else
  std::memset(static_cast<void*>(marks), kHeld, kWordBits);
  using Pair = uintptr_t __attribute__((vector_size(sizeof(HeldSlot))));
  Pair slot = {reinterpret_cast<uintptr_t>(block),
               reinterpret_cast<uintptr_t>(marks)};
  const Pair step = {slot_size, 1};
#pragma GCC unroll 8
  for (size_t index = 0; index < kWordBits; ++index, slot += step) {
    std::memcpy(static_cast<void*>(--above), &slot, sizeof slot);
  }
#endif
}

inline void clear_marks(Atomic<Mark>* marks, size_t count) {
#ifndef FBF_MARKS_AS_VECTORS
  for (size_t index = 0; index < count; ++index) {
    if (marks[index].load(kRelaxed) != kFree)
      marks[index].store(kFree, kRelaxed);
  }
#else
  std::memset(static_cast<void*>(marks), kFree, count);
#endif
}

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_MARKS_H_

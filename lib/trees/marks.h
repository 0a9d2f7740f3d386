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

// Which of `slots` have a mark with this one bit set. `marks` are those of a
// leaf, and aligned to 64. It acquires, which pairs with the release in
// spill().
template <Mark Bit>
Word marked_slots(const Atomic<Mark>* marks, Word slots) {
  Word found = 0;
#ifndef FBF_MARKS_AS_VECTORS
  for_each_bit(slots, [&](size_t index) {
    if ((marks[index].load(kAcquire) & Bit) != 0) found |= bit(index);
  });
#else
  light_fence();
#pragma GCC unroll 4
  for (size_t first = 0; first < kWordBits; first += 16) {
#if defined(__x86_64__)
    const __m128i bytes =
        _mm_load_si128(reinterpret_cast<const __m128i*>(marks + first));
    const auto part = static_cast<unsigned>(
        _mm_movemask_epi8(_mm_slli_epi64(bytes, 7 - lowest_bit(Bit))));
#else
    const uint8x16_t weights =
        vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201));
    const uint8x16_t set = vandq_u8(
        vtstq_u8(vld1q_u8(reinterpret_cast<const uint8_t*>(marks + first)),
                 vdupq_n_u8(Bit)),
        weights);
    const unsigned part =
        vaddv_u8(vget_low_u8(set)) | vaddv_u8(vget_high_u8(set)) << 8;
#endif
    found |= Word{part} << first;
  }
  acquire_fence();
#endif
  return found & slots;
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

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_MARKS_H_

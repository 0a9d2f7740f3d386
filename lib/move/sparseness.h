// Whether a slot's pages are sparse. This decides most calls to relocate(), so
// it only reads marks, and takes no branch that depends on the size.
//
// A tree is cut into stretches of the fewest leaves that make whole pages: up
// to four, which is enough for any multiple of 16 bytes. A stretch is sparse if
// over an eighth of its slots are not live.

#ifndef FBF_LIB_MOVE_SPARSENESS_H_
#define FBF_LIB_MOVE_SPARSENESS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <iterator>

#include "fbf/internal/entry.h"
#include "fbf/internal/size_class.h"
#include "lib/trees/marks.h"

namespace fbf::internal {

constexpr size_t kLongestStretch = 4 * kWordBits;

// Reads kLongestStretch marks, going round a stretch of `length` as often as
// that takes. No mark past a tree's end is live.
FBF_ALWAYS_INLINE size_t count_live_marks(const Atomic<Mark>* marks,
                                          size_t length) {
#ifndef FBF_MARKS_AS_VECTORS
  size_t live = 0;
  for (size_t index = 0; index < length; ++index) {
    live += marks[index].load(kRelaxed) & kLive;
  }
  return live * (kLongestStretch / length);
#else
  using Words = Word __attribute__((vector_size(16), may_alias));
  constexpr Word kLiveBits = ~Word{0} / 0xff * kLive;
  constexpr Word kEachPair = ~Word{0} / 0xffff;
  Words sums = {};  // One in each byte.
#pragma GCC unroll 4
  for (size_t first = 0; first < kLongestStretch; first += kWordBits) {
    const auto* const leaf =
        reinterpret_cast<const Words*>(marks + (first & (length - 1)));
    sums += (leaf[0] & kLiveBits) + (leaf[1] & kLiveBits) +
            (leaf[2] & kLiveBits) + (leaf[3] & kLiveBits);
  }
  const Word bytes = sums[0] + sums[1];
  return ((bytes + (bytes >> 8)) & kEachPair * 0xff) * kEachPair >> 48;
#endif
}

FBF_ALWAYS_INLINE bool is_in_sparse_stretch(const Entry& entry, size_t index) {
  static constexpr uint16_t kLengthByShift[] = {256, 256, 256, 256, 256, 128,
                                                64,  64,  64,  64,  64,  64,
                                                64,  64,  64,  64,  64,  64};
  static_assert(std::size(kLengthByShift) > highest_bit(kMaxSlotSize));
  const size_t length = kLengthByShift[entry.shift];
  const size_t first = round_down(index, length);
  const size_t slots = std::min<size_t>(length, entry.slots - first);
  return 8 * count_live_marks(entry.marks + first, length) * length <
         7 * slots * kLongestStretch;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_MOVE_SPARSENESS_H_

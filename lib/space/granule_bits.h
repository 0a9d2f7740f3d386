// A copy of one bit for each granule of a region, and the runs of set bits.

#ifndef FBF_LIB_SPACE_GRANULE_BITS_H_
#define FBF_LIB_SPACE_GRANULE_BITS_H_

#include <algorithm>
#include <cstddef>

#include "fbf/internal/bits.h"
#include "lib/space/region.h"

namespace fbf::internal {

// Adjacent granules, counted from the start of their region.
struct Span {
  size_t end() const { return first + count; }

  size_t first;
  size_t count;
};

struct GranuleBits {
  // The lowest run at or after `from`. It is empty if there is none.
  Span run_from(size_t from) const {
    const size_t first = next(from, 0);
    return {first, next(first, ~Word{0}) - first};
  }

  // The lowest run of at least `count`, or an empty one.
  Span first_fit(size_t count) const {
    Span run = run_from(0);
    while (run.count != 0 && run.count < count) run = run_from(run.end());
    return run;
  }

  size_t longest_run() const {
    size_t longest = 0;
    for (Span run = run_from(0); run.count != 0; run = run_from(run.end())) {
      longest = std::max(longest, run.count);
    }
    return longest;
  }

  // The length of the run that includes `granule`. The header's bits are clear,
  // which ends the search downward.
  size_t run_around(size_t granule) const {
    size_t word = granule / kWordBits;
    Word gaps = ~words[word] & low_bits(granule % kWordBits);
    while (gaps == 0) gaps = ~words[--word];
    return run_from(word * kWordBits + highest_bit(gaps)).count;
  }

  // The lowest granule at or after `from` whose bit differs from `fill`.
  size_t next(size_t from, Word fill) const {
    Word wanted = -bit(from);
    for (size_t word = from / kWordBits; word < kChunksPerRegion; ++word) {
      const Word found = (words[word] ^ fill) & wanted;
      if (found != 0) return word * kWordBits + lowest_bit(found);
      wanted = ~Word{0};
    }
    return kGranulesPerRegion;
  }

  Word words[kChunksPerRegion];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_GRANULE_BITS_H_

// Where blocks start in their first page.
//
// Arrays that start at the same offset compete for the same cache sets. So
// unless its alignment forbids it, a run begins with a *lead* of a few cache
// lines that it does not use, and so does a tree of large slots.

#ifndef FBF_LIB_SPACE_STAGGER_H_
#define FBF_LIB_SPACE_STAGGER_H_

#include <cstddef>

#include "fbf/internal/size_class.h"
#include "lib/space/region.h"

namespace fbf::internal {

// More than nothing and less than kMinPage. It goes by a prime, so that blocks
// of any one length get every lead in turn.
inline size_t lead_at(const void* granule) {
  constexpr size_t kLeads = 61;
  return (1 + Region::offset_of(granule) / kGranule % kLeads) * kCacheLine;
}

// A tree takes its lead from what is left over after its slots.
inline size_t lead_of_tree(const void* granule, size_t size_class,
                           size_t slots) {
  if (size_class < kFirstStaggeredClass) return 0;
  const size_t left_over = -(slots * slot_size_of(size_class)) % kGranule;
  return lead_at(granule) % (left_over + kCacheLine);
}

// A large block sets the same amount aside for any lead, so that its usable
// size depends on the request alone. It keeps its lead if it is moved.
constexpr size_t padding_for(size_t lead) { return lead != 0 ? kMinPage : 0; }

constexpr size_t usable_part(size_t bytes, size_t lead) {
  return bytes != 0 ? bytes - padding_for(lead) : 0;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_STAGGER_H_

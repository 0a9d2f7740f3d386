// Counts what is live by reading the bit trees, so that allocating and freeing
// count nothing. Exact when no other thread is inside the allocator.

#ifndef FBF_LIB_TREES_CENSUS_H_
#define FBF_LIB_TREES_CENSUS_H_

#include <cstddef>

#include "fbf/internal/size_class.h"
#include "fbf/internal/tree.h"
#include "lib/space/address_map.h"
#include "lib/space/region.h"

namespace fbf::internal {

struct Tally {
  size_t blocks = 0;
  size_t bytes = 0;
};

struct Census {
  Tally total() const;

  Tally slots[kClassCount];
  Tally runs;
  Tally mappings;
};

Census take_census();

// Lets take_census() read a new tree.
void record_census(Tree& tree);

// Calls visit(entry) once for each tree and each run block of a region.
template <class Visit>
void for_each_occupant(Region& region, Visit visit) {
  for (size_t index = kHeaderGranules; index < kGranulesPerRegion; ++index) {
    const Entry entry = AddressMap::find(region.start() + index * kGranule);
    if (entry.kind() == Entry::kRun ||
        entry.word() == Entry(&region.trees[index]).word()) {
      visit(entry);
    }
  }
}

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_CENSUS_H_

#include "lib/trees/global_sweep.h"

#include "lib/large/mapping_cache.h"
#include "lib/pages/runs.h"
#include "lib/space/region.h"
#include "lib/trees/census.h"
#include "lib/trees/tree_pool.h"

namespace fbf::internal {

size_t sweep_globally(Reach reach) {
  size_t purged = sweep_cached_mappings(reach);
  for_each_region([&](Region& region) {
    for_each_occupant(region, [&](Entry entry) {
      if (entry.is_tree()) {
        purged += sweep_foreign_tree(entry.tree(), reach);
      }
    });
    purged += sweep_free_granules(region, reach);
  });
  return purged;
}

}  // namespace fbf::internal

#include "lib/space/global_sweep.h"

#include "lib/space/census.h"
#include "lib/space/mapping_cache.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"
#include "lib/space/tree_pool.h"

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

#include "lib/space/lanes.h"

namespace fbf::internal {
namespace {

ChunkLanes<kClassCount> granule_lanes;

}  // namespace

GranuleSet listed_orphans(size_t size_class) {
  return GranuleSet(GranuleLayout{{&granule_lanes, size_class}});
}

}  // namespace fbf::internal

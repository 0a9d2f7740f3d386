#include "lib/space/budget.h"

#include "lib/os/options.h"

namespace fbf::internal {

Gauge reserved_bytes;
Gauge committed_bytes;

bool charge(size_t bytes) {
  const size_t limit = get_option(Option::kMemoryLimit);
  return committed_bytes.add(bytes, limit == 0 ? SIZE_MAX : limit);
}

char* reserve(size_t bytes, size_t alignment, os::Backing backing) {
  char* const start = os::map(bytes, alignment, backing);
  if (start != nullptr) reserved_bytes.add(bytes);
  return start;
}

os::Placement reserve_at(char* start, size_t bytes) {
  const os::Placement placement = os::map_at(start, bytes);
  if (placement == os::Placement::kDone) reserved_bytes.add(bytes);
  return placement;
}

void unreserve(char* start, size_t bytes) {
  if (os::unmap(start, bytes)) {
    reserved_bytes.subtract(bytes);
  } else {
    // At the limit on mappings, the pages at least can still go back.
    os::purge(start, bytes);
  }
}

}  // namespace fbf::internal

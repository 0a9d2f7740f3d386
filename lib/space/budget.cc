#include "lib/space/budget.h"

#include "lib/os/options.h"

namespace fbf::internal {

Gauge reserved_bytes;
Gauge committed_bytes;
Atomic<size_t> refetched_bytes;

size_t memory_limit() {
  const size_t limit = get_option(Option::kMemoryLimit);
  return limit == 0 ? SIZE_MAX : limit;
}

bool charge(size_t bytes) {
  if (!committed_bytes.try_add(bytes, memory_limit())) return false;
  committed_bytes.note_peak(committed_bytes.value());
  return true;
}

char* reserve(size_t bytes, size_t alignment) {
  char* const start = os::map(bytes, alignment);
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

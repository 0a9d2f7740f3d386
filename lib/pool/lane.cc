#include "lib/pool/lane.h"

#include "fbf/internal/atomic.h"

namespace fbf::internal::pool {
namespace {

// Each is written once, by the first thread to want it. They guard no data.
Atomic<const void*> first_comers[kLanes];

// Raised by each thread that finds those taken. Guards no data.
Atomic<size_t> latecomers;

}  // namespace

size_t choose_lane(const void* identity) noexcept {
  for (size_t lane = 0; lane < kLanes; ++lane) {
    const void* first = nullptr;
    if (first_comers[lane].compare_exchange_strong(first, identity, kRelaxed) ||
        first == identity) {
      return lane;
    }
  }
  return latecomers.fetch_add(1, kRelaxed) % kLanes;
}

}  // namespace fbf::internal::pool

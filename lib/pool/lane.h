// Which of a ConcurrentPool's lanes a thread uses. It is the same in each pool.

#ifndef FBF_LIB_POOL_LANE_H_
#define FBF_LIB_POOL_LANE_H_

#include <cstddef>

#include "fbf/internal/config.h"
#include "lib/pool/shared_slots.h"

namespace fbf::internal::pool {

constexpr size_t kLanes = 16;

// Gives the first identities a lane each, and the same one whenever they come
// again. Any answer would be correct.
size_t choose_lane(const void* identity) noexcept;

// A thread's identity is an address in its TLS. Nothing has to run at its exit:
// libc hands that memory to a later thread, which so inherits its lanes.
inline Caller this_caller() {
  static thread_local size_t lane FBF_STATIC_TLS = kLanes;
  if (FBF_UNLIKELY(lane == kLanes)) lane = choose_lane(&lane);
  return {lane, &lane};
}

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_LANE_H_

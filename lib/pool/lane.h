// Which of a ConcurrentPool's lanes a thread uses. It is the same in each pool.

#ifndef FBF_LIB_POOL_LANE_H_
#define FBF_LIB_POOL_LANE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/config.h"
#include "lib/os/thread_flags.h"
#include "lib/pool/shared_slots.h"

namespace fbf::internal::pool {

constexpr size_t kLanes = 16;

// Gives the first identities a lane each, and the same one whenever they come
// again. Any answer would be correct.
size_t choose_lane(const void* identity) noexcept;

// A thread's identity is an address in its TLS. Nothing has to run at its exit:
// libc hands that memory to a later thread, which so inherits its lanes.
inline Caller this_caller() {
  uint8_t& stored = thread_flags.lane_plus_one;
  if (FBF_UNLIKELY(stored == 0))
    stored = static_cast<uint8_t>(choose_lane(&stored) + 1);
  return {stored - size_t{1}, &stored};
}

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_LANE_H_

// Decides when free pages have to make way for new ones. It makes no call to
// the kernel.
//
// Free pages that fit no request would otherwise add to the peak until a sweep.
// But a program that swings between two shapes of heap would fault them in
// again each time, so every exchange raises the allowance, and time lowers it.

#ifndef FBF_LIB_PAGES_SPARE_POLICY_H_
#define FBF_LIB_PAGES_SPARE_POLICY_H_

#include <algorithm>
#include <cstddef>

#include "fbf/internal/atomic.h"

namespace fbf::internal {

class SparePolicy {
 public:
  // How many of the `spare` bytes to purge as the heap grows by `growth`.
  // `committed` includes the spare ones.
  size_t bytes_to_exchange(size_t growth, size_t spare, size_t committed) {
    const size_t in_use = committed - std::min(committed, spare);
    const size_t allowed = kLeast + in_use / 2 + allowance_.load(kRelaxed);
    const size_t bytes =
        spare > allowed ? std::min(growth, spare - allowed) : 0;
    if (bytes != 0) allowance_.fetch_add(bytes, kRelaxed);
    return bytes;
  }

  // Called once a sweep.
  void age() { allowance_.store(allowance_.load(kRelaxed) / 2, kRelaxed); }

 private:
  static constexpr size_t kLeast = size_t{16} << 20;

  // Written by any thread. Relaxed: a race moves one exchange.
  Atomic<size_t> allowance_{0};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_SPARE_POLICY_H_

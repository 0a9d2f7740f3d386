// Lets one thread sleep until any other has news for it.

#ifndef FBF_LIB_OS_DOORBELL_H_
#define FBF_LIB_OS_DOORBELL_H_

#include <cstdint>

#include "fbf/internal/atomic.h"

namespace fbf::internal::os {

// Ringing never waits, and calls the kernel only if the listener may sleep.
class Doorbell {
 public:
  static constexpr uint64_t kForever = UINT64_MAX;

  void ring() {
    if ((word_.exchange(kRung, kRelease) & kListening) != 0) wake();
  }

  // The listener calls this, then looks for news, and then waits.
  void listen() { word_.exchange(kListening, kAcquire); }

  // Spares later rings the call to the kernel.
  void stop_listening() { word_.fetch_and(kRung, kRelaxed); }

  // Returns at once if the bell has rung since listen(), and may do so anyway.
  void wait(uint64_t timeout_ms) noexcept;

 private:
  static constexpr uint32_t kRung = 0;
  static constexpr uint32_t kListening = 1;

  void wake() noexcept;

  // Written by any thread. The release in ring() pairs with the acquire in
  // listen(): news is either seen by the listener or ends its wait.
  Atomic<uint32_t> word_{kRung};
};

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_DOORBELL_H_

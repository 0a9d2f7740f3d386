#include "lib/os/doorbell.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <ctime>

#include "lib/os/keep_errno.h"

namespace fbf::internal::os {
namespace {

// From <linux/futex.h>, which not every C library comes with.
constexpr int kWaitPrivate = 128;
constexpr int kWakePrivate = 129;

}  // namespace

void Doorbell::wait(uint64_t timeout_ms) noexcept {
  const KeepErrno keep;
  const timespec timeout = {static_cast<time_t>(timeout_ms / 1000),
                            static_cast<long>(timeout_ms % 1000 * 1000000)};
  syscall(SYS_futex, &word_, kWaitPrivate, kListening,
          timeout_ms == kForever ? nullptr : &timeout);
}

void Doorbell::wake() noexcept {
  const KeepErrno keep;
  syscall(SYS_futex, &word_, kWakePrivate, 1);
}

}  // namespace fbf::internal::os

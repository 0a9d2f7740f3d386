#include "lib/os/fence.h"

#include <sys/syscall.h>
#include <unistd.h>

#include "fbf/internal/config.h"
#include "lib/os/keep_errno.h"

namespace fbf::internal::os {
namespace {

// From <linux/membarrier.h>, which not every C library comes with.
constexpr int kPrivateExpedited = 1 << 3;
constexpr int kRegisterPrivateExpedited = 1 << 4;

// Out of line, so that a test can name the only caller of syscall().
FBF_NOINLINE bool call_membarrier(int command) {
  const KeepErrno keep;
  return syscall(SYS_membarrier, command, 0, 0) == 0;
}

}  // namespace

bool fence_all_threads() noexcept {
  return call_membarrier(kPrivateExpedited) ||
         (call_membarrier(kRegisterPrivateExpedited) &&
          call_membarrier(kPrivateExpedited));
}

void prepare_to_fence() noexcept { call_membarrier(kRegisterPrivateExpedited); }

}  // namespace fbf::internal::os

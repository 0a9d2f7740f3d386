#include "lib/os/fence.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"
#include "lib/os/keep_errno.h"
#include "lib/os/options.h"
#include "lib/os/thread_flags.h"

namespace fbf::internal::os {
namespace {

// From <linux/membarrier.h>, which not every C library comes with.
constexpr int kPrivateExpedited = 1 << 3;
constexpr int kRegisterPrivateExpedited = 1 << 4;

// How many threads have ever joined. Each join and each fence modifies it, so
// one of them comes first. If the fence does, its release pairs with the join's
// acquire, which does all that membarrier would. If not, it sees the count.
Atomic<size_t> threads_joined;

// Out of line, so that a test can name the only caller of syscall().
FBF_NOINLINE bool call_membarrier(int command) {
  const KeepErrno keep;
  return !is_sandboxed() && syscall(SYS_membarrier, command, 0, 0) == 0;
}

}  // namespace

void join_fences() noexcept {
  if (FBF_LIKELY(thread_flags.has_joined_fences)) return;
  thread_flags.has_joined_fences = true;
  threads_joined.fetch_add(1, kAcquire);
}

bool fence_all_threads() noexcept {
  join_fences();
  return threads_joined.fetch_add(0, kRelease) == 1 ||
         call_membarrier(kPrivateExpedited) ||
         (call_membarrier(kRegisterPrivateExpedited) &&
          call_membarrier(kPrivateExpedited));
}

void prepare_to_fence() noexcept { call_membarrier(kRegisterPrivateExpedited); }

}  // namespace fbf::internal::os

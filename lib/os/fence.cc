#include "lib/os/fence.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>
#include <utility>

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

// Written by each thread as it joins or leaves, and by each fence. A fence that
// finds no other thread needs no membarrier: its release pairs with the acquire
// of a later join, and its acquire with the release of an earlier leave.
Atomic<size_t> threads_joined;

// Out of line, so that a test can name the only caller of syscall().
FBF_NOINLINE bool call_membarrier(int command) {
  const KeepErrno keep;
  return !is_sandboxed() && syscall(SYS_membarrier, command, 0, 0) == 0;
}

}  // namespace

void join_fences_now() noexcept {
  thread_flags.has_joined_fences = true;
  threads_joined.fetch_add(1, kAcquire);
}

void leave_fences() noexcept {
  if (std::exchange(thread_flags.has_joined_fences, false)) {
    threads_joined.fetch_sub(1, kRelease);
  }
}

void forget_other_threads() noexcept {
  threads_joined.store(thread_flags.has_joined_fences ? 1 : 0, kRelaxed);
}

bool fence_all_threads() noexcept {
  join_fences();
  return threads_joined.fetch_add(0, kAcqRel) == 1 ||
         call_membarrier(kPrivateExpedited) ||
         (call_membarrier(kRegisterPrivateExpedited) &&
          call_membarrier(kPrivateExpedited));
}

void prepare_to_fence() noexcept { call_membarrier(kRegisterPrivateExpedited); }

}  // namespace fbf::internal::os

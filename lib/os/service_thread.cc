#include "lib/os/service_thread.h"

#include <pthread.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <cstddef>

#include "fbf/internal/atomic.h"
#include "lib/os/keep_errno.h"
#include "lib/os/no_cancellation.h"

namespace fbf::internal::os {
namespace {

// A default stack would count for 8 MiB under mlockall() or `ulimit -d`.
constexpr size_t kStackBytes = size_t{256} << 10;

// Written by a thread that starts one or joins it. Relaxed: pthread_create()
// orders what the new thread reads, and a join needs only the handle.
Atomic<const char*> thread_name;
Atomic<void (*)()> thread_body;
Atomic<pthread_t> last_thread;
Atomic<uint64_t> its_process;

pthread_t take_last_thread() {
  const pthread_t thread = last_thread.exchange(pthread_t(), kRelaxed);
  return thread != pthread_t() && its_process.load(kRelaxed) == process_id()
             ? thread
             : pthread_t();
}

// Joining is a cancellation point, which no call of fbf's may be.
void join(pthread_t thread) {
  if (thread == pthread_t()) return;
  const NoCancellation deferred;
  pthread_join(thread, nullptr);
}

void* run(void* predecessor) {
  prctl(PR_SET_NAME, thread_name.load(kRelaxed));
  join(reinterpret_cast<pthread_t>(predecessor));
  thread_body.load(kRelaxed)();
  return nullptr;
}

}  // namespace

bool start_service_thread(const char* name, void (*body)()) noexcept {
  const KeepErrno keep;
  thread_name.store(name, kRelaxed);
  thread_body.store(body, kRelaxed);
  const pthread_t predecessor = take_last_thread();
  void* const argument = reinterpret_cast<void*>(predecessor);

  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, kStackBytes);
  pthread_t thread;
  // The program's thread-local variables may not fit in the small stack.
  const bool started = pthread_create(&thread, &small, run, argument) == 0 ||
                       pthread_create(&thread, nullptr, run, argument) == 0;
  pthread_attr_destroy(&small);
  pthread_sigmask(SIG_SETMASK, &before, nullptr);

  its_process.store(process_id(), kRelaxed);
  last_thread.store(started ? thread : predecessor, kRelaxed);
  return started;
}

void join_service_thread() noexcept { join(take_last_thread()); }

uint64_t process_id() noexcept { return static_cast<uint64_t>(getpid()); }

bool is_main_thread() noexcept { return syscall(SYS_gettid) == getpid(); }

// The folder has two links, and one for each thread, the main one included.
bool is_last_thread() noexcept {
  const KeepErrno keep;
  struct stat status = {};
  return stat("/proc/self/task", &status) != 0 || status.st_nlink <= 4;
}

}  // namespace fbf::internal::os

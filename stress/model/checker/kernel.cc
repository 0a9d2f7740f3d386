// The calls that lib/os makes for time, threads and messages, which the build
// renames to these. They are deterministic, and all their effects can be
// undone.

#include <linux/futex.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <csetjmp>
#include <cstdarg>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <utility>

#include "stress/model/checker/checker.h"
#include "stress/model/checker/memory.h"
#include "stress/model/checker/search.h"
#include "stress/model/checker/threads.h"

namespace fbf::model {
namespace {

// libc's record of the key that each thread may create.
void (*destructors[kMaxThreads + 1])(void*);
thread_local pthread_key_t own_key;
thread_local void* own_value;

// The coarse clock is for the sweep timer, and the fine one for deadlines.
uint64_t coarse_ms = 1000;
thread_local time_t fine_seconds;
thread_local bool misses_deadlines;

void* (*service_routine)(void*);
uint64_t sleeps_for_good;

// Where a thread goes on when it aborts or falls asleep, if a scenario expects
// that.
thread_local jmp_buf* on_abort;
thread_local jmp_buf* on_sleep;

bool is_cut_short(Action action, jmp_buf*& exit) {
  jmp_buf here;
  exit = &here;
  if (_setjmp(here) != 0) {
    exit = nullptr;
    return true;
  }
  action();
  exit = nullptr;
  return false;
}

timespec read_clock(clockid_t clock) {
  if (clock != CLOCK_MONOTONIC_COARSE)
    return {misses_deadlines ? ++fine_seconds : 0, 0};
  return {static_cast<time_t>(coarse_ms / 1000),
          static_cast<long>(coarse_ms % 1000 * 1000000)};
}

void futex(const uint32_t* word, int operation, uint32_t expected,
           va_list rest) {
  offer_switch();
  if (operation == FUTEX_WAKE_PRIVATE) {
    write_unchecked(sleeps_for_good, 0);
  } else if (*word == expected) {
    write_unchecked(sleeps_for_good, va_arg(rest, timespec*) == nullptr);
    _longjmp(*on_sleep, 1);
  }
}

}  // namespace

void exit_thread() {
  if (void* const value = std::exchange(own_value, nullptr)) {
    destructors[own_key](value);
  }
}

bool aborts(Action action) { return is_cut_short(action, on_abort); }

void advance_clock(uint64_t ms) { write_unchecked(coarse_ms, coarse_ms + ms); }

void miss_deadlines() { misses_deadlines = true; }

void run_service_thread() {
  is_cut_short([] { service_routine(nullptr); }, on_sleep);
}

bool service_thread_sleeps_for_good() { return sleeps_for_good != 0; }

extern "C" {

// The linker's names, since <cstdlib> undoes any renaming of abort().
// NOLINTBEGIN(bugprone-reserved-identifier)
[[noreturn]] void __real_abort();
[[noreturn]] void __wrap_abort() {
  if (on_abort != nullptr) _longjmp(*on_abort, 1);
  __real_abort();
}
// NOLINTEND(bugprone-reserved-identifier)

ssize_t model_write(int file, const void* text, size_t bytes) {
  return on_abort != nullptr ? static_cast<ssize_t>(bytes)
                             : write(file, text, bytes);
}

int model_getpagesize() noexcept { return kPage; }

int model_getrlimit(int, rlimit* limit) noexcept {
  *limit = {RLIM_INFINITY, RLIM_INFINITY};
  return 0;
}

int model_getrusage(int, rusage* usage) noexcept {
  *usage = {};
  return 0;
}

// With no vDSO, the library asks for the time by a system call.
unsigned long model_getauxval(unsigned long) noexcept { return 0; }

long model_syscall(long number, ...) noexcept {
  va_list arguments;
  va_start(arguments, number);
  long result = 0;
  if (number == SYS_membarrier) {
    if (va_arg(arguments, int) == MEMBARRIER_CMD_PRIVATE_EXPEDITED) {
      heavy_fence();
    }
  } else if (number == SYS_clock_gettime) {
    const timespec now = read_clock(va_arg(arguments, clockid_t));
    *va_arg(arguments, timespec*) = now;
  } else if (number == SYS_futex) {
    const auto* const word = va_arg(arguments, const uint32_t*);
    const int operation = va_arg(arguments, int);
    futex(word, operation, va_arg(arguments, uint32_t), arguments);
  } else {
    errno = ENOSYS;
    result = -1;
  }
  va_end(arguments);
  return result;
}

int model_pthread_create(pthread_t* thread, const pthread_attr_t*,
                         void* (*routine)(void*), void*) noexcept {
  *thread = pthread_t();
  service_routine = routine;
  return 0;
}

int model_pthread_key_create(pthread_key_t* key,
                             void (*destructor)(void*)) noexcept {
  *key = current_thread();
  note_write(&destructors[*key], sizeof destructor,
             __builtin_return_address(0));
  destructors[*key] = destructor;
  return 0;
}

int model_pthread_key_delete(pthread_key_t) noexcept { return 0; }

int model_pthread_setspecific(pthread_key_t key, const void* value) noexcept {
  note_read(&destructors[key], sizeof destructors[key],
            __builtin_return_address(0));
  own_key = key;
  own_value = const_cast<void*>(value);
  return 0;
}

}  // extern "C"

}  // namespace fbf::model

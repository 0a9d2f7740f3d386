// The calls that lib/os makes, which the build renames to these. They are
// deterministic, and all their effects can be undone.

#include <pthread.h>
#include <sys/mman.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <utility>

#include "fbf/internal/bits.h"
#include "stress/model/checker/checker.h"
#include "stress/model/checker/memory.h"
#include "stress/model/checker/threads.h"

namespace fbf::model {
namespace {

constexpr size_t kShareBytes = size_t{512} << 20;

// Each thread maps from its own share, so that calls commute. No address is
// used twice.
char* const arena = [] {
  void* const wanted = reinterpret_cast<void*>(uintptr_t{1} << 36);
  void* const start =
      mmap(wanted, (kMaxThreads + 1) * kShareBytes, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  require(start != MAP_FAILED, "the checker cannot map its arena");
  return static_cast<char*>(start);
}();
thread_local size_t mapped_bytes;

// libc's record of the key that each thread may create.
void (*destructors[kMaxThreads + 1])(void*);
thread_local pthread_key_t own_key;
thread_local void* own_value;

}  // namespace

void exit_thread() {
  if (void* const value = std::exchange(own_value, nullptr)) {
    destructors[own_key](value);
  }
}

extern "C" {

int model_getpagesize() noexcept { return kPage; }

void* model_mmap(void*, size_t bytes, int, int, int, off_t) noexcept {
  require(bytes <= kShareBytes - mapped_bytes, "the heap grows without end");
  char* const start = arena + current_thread() * kShareBytes + mapped_bytes;
  mapped_bytes += internal::round_up(bytes, kPage);
  note_mapping(start, bytes);
  return start;
}

int model_munmap(void* start, size_t bytes) noexcept {
  wipe(static_cast<char*>(start), bytes);
  return 0;
}

int model_madvise(void* start, size_t bytes, int advice) noexcept {
  if (advice == MADV_DONTNEED) wipe(static_cast<char*>(start), bytes);
  return 0;
}

void* model_mremap(void*, size_t, size_t, int, ...) noexcept {
  errno = EFAULT;
  return MAP_FAILED;
}

int model_mincore(void*, size_t, unsigned char*) noexcept { return -1; }

// Time stands still, so a sweep happens only where a scenario asks for one.
int model_clock_gettime(clockid_t, timespec* time) noexcept {
  *time = {1, 0};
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

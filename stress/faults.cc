#include "stress/faults.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

#include "stress/block.h"

namespace fbf::stress {
namespace {

struct Plan {
  Call call = Call::kMmap;
  size_t first = 0;
  size_t end = 0;
  size_t made = 0;
};

Plan plan;
size_t mapped = 0;

bool fails(Call call) {
  if (call != plan.call) return false;
  const size_t number = plan.made++;
  if (number < plan.first || number >= plan.end) return false;
  errno = EAGAIN;  // Not ENOMEM, which the library has to set itself.
  return true;
}

}  // namespace

void fail_calls(Call call, size_t first, size_t end) {
  plan = {call, first, end, 0};
  mapped = 0;
}
void stop_failing() { plan.end = 0; }
size_t calls_made() { return plan.made; }
size_t mapped_bytes() { return mapped; }

extern "C" {

decltype(mmap) __real_mmap;
decltype(mprotect) __real_mprotect;
decltype(madvise) __real_madvise;
decltype(mremap) __real_mremap;
decltype(munmap) __real_munmap;
decltype(getrusage) __real_getrusage;
decltype(syscall) __real_syscall;

void* __wrap_mmap(void* hint, size_t bytes, int protection, int flags, int file,
                  off_t offset) {
  if (fails(Call::kMmap)) return MAP_FAILED;
  void* const start = __real_mmap(hint, bytes, protection, flags, file, offset);
  if (start != MAP_FAILED) mapped += bytes;
  return start;
}

int __wrap_mprotect(void* start, size_t bytes, int protection) {
  return fails(Call::kMprotect) ? -1
                                : __real_mprotect(start, bytes, protection);
}

int __wrap_madvise(void* start, size_t bytes, int advice) {
  return fails(Call::kMadvise) ? -1 : __real_madvise(start, bytes, advice);
}

void* __wrap_mremap(void* start, size_t bytes, size_t new_bytes, int flags) {
  require(flags == MREMAP_MAYMOVE, "these flags of mremap() are not modelled");
  if (fails(Call::kMremap)) return MAP_FAILED;
  void* const moved = __real_mremap(start, bytes, new_bytes, flags);
  if (moved != MAP_FAILED) mapped += new_bytes - bytes;
  return moved;
}

int __wrap_munmap(void* start, size_t bytes) {
  require(msync(start, bytes, MS_ASYNC) == 0,
          "unmapping a range that another thread could have taken", start);
  if (fails(Call::kMunmap) || __real_munmap(start, bytes) != 0) return -1;
  mapped -= bytes;
  return 0;
}

int __wrap_getrusage(int who, rusage* usage) {
  return fails(Call::kGetrusage) ? -1 : __real_getrusage(who, usage);
}

// Both of fbf's platforms pass these as they would named arguments.
long __wrap_syscall(long number, long a, long b, long c, long d) {
  if (number == SYS_membarrier && fails(Call::kMembarrier)) return -1;
  return __real_syscall(number, a, b, c, d);
}

}  // extern "C"

}  // namespace fbf::stress

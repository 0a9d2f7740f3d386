#include "stress/faults.h"

#include <sys/mman.h>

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
  // Not ENOMEM, which the library has to set itself. But from mremap() that
  // means "no room here", and so leads on to the call that moves the block.
  errno = call == Call::kMremap ? ENOMEM : EAGAIN;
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
decltype(madvise) __real_madvise;
decltype(mremap) __real_mremap;
decltype(munmap) __real_munmap;
decltype(mincore) __real_mincore;

void* __wrap_mmap(void* hint, size_t bytes, int protection, int flags, int file,
                  off_t offset) {
  if (fails(Call::kMmap)) return MAP_FAILED;
  void* const start = __real_mmap(hint, bytes, protection, flags, file, offset);
  if (start != MAP_FAILED) mapped += bytes;
  return start;
}

int __wrap_madvise(void* start, size_t bytes, int advice) {
  return fails(Call::kMadvise) ? -1 : __real_madvise(start, bytes, advice);
}

// Both of fbf's platforms pass `target` as they would a named argument.
void* __wrap_mremap(void* start, size_t bytes, size_t new_bytes, int flags,
                    void* target) {
  if (fails(Call::kMremap)) return MAP_FAILED;
  void* const moved = __real_mremap(start, bytes, new_bytes, flags, target);
  if (moved != MAP_FAILED) {
    // A fixed target replaces a mapping that has been counted.
    mapped += ((flags & MREMAP_FIXED) != 0 ? 0 : new_bytes) - bytes;
  } else if ((flags & MREMAP_FIXED) != 0) {
    // Older kernels unmap the target before they look at the source.
    __real_munmap(target, new_bytes);
    mapped -= new_bytes;
  }
  return moved;
}

int __wrap_munmap(void* start, size_t bytes) {
  require(msync(start, bytes, MS_ASYNC) == 0,
          "unmapping a range that another thread could have taken", start);
  if (fails(Call::kMunmap) || __real_munmap(start, bytes) != 0) return -1;
  mapped -= bytes;
  return 0;
}

int __wrap_mincore(void* start, size_t bytes, unsigned char* states) {
  return fails(Call::kMincore) ? -1 : __real_mincore(start, bytes, states);
}

}  // extern "C"

}  // namespace fbf::stress

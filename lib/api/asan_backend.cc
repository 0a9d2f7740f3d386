// With FBF_ASAN_HEAP=1, AddressSanitizer's own malloc serves fbf's calls.
//
// fbf promises tight packing and quick reuse, which hide an overrun into a live
// neighbour and a stale pointer to a reused slot. This trades those promises
// for the sanitizer's red zones, quarantine, stack traces and leak reports.

#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "lib/api/backend.h"
#include "lib/api/report.h"
#include "lib/os/options.h"
#include "lib/os/sanitizer.h"

namespace fbf::internal {
namespace {

void* asan_alloc(size_t size, size_t alignment) noexcept {
  void* block = nullptr;
  if (posix_memalign(&block, std::max(alignment, sizeof(void*)), size) != 0) {
    errno = ENOMEM;
  }
  return block;
}

const Backend kAsanBackend = {
    asan_alloc,
    [](size_t size) noexcept { return std::calloc(1, size); },
    [](size_t size, size_t alignment, const void* /*hint*/) noexcept {
      return asan_alloc(size, alignment);
    },
    [](void* block, size_t size, size_t /*alignment*/) noexcept {
      return std::realloc(block, std::max<size_t>(size, 1));
    },
    [](void* block) noexcept { std::free(block); },
    [](void* block, size_t /*size*/) noexcept { std::free(block); },
    [](const void* block) noexcept {
      return malloc_usable_size(const_cast<void*>(block));
    },
    [](const void* address) noexcept {
      return sanitizer::in_its_heap(address);
    },
    []() noexcept { return size_t{0}; },
    set_option,
    read_stats,
    write_report,
};

// The priority puts this before the program's own static objects. Should
// anything have allocated sooner, its blocks need the heap that they came from.
__attribute__((constructor(101))) void choose_backend() {
  if (sanitizer::checks_addresses() && fbf_backend_v1 != &kAsanBackend &&
      get_option(Option::kAsanHeap) != 0 &&
      backend().stats().reserved_bytes == 0) {
    fbf_backend_v1 = &kAsanBackend;
  }
}

}  // namespace
}  // namespace fbf::internal

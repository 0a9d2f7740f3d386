// The tables that a program built with a sanitizer calls through.

#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "lib/api/backend.h"
#include "lib/inspect/report.h"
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

// With FBF_ASAN_HEAP=1, AddressSanitizer's own malloc serves fbf's calls.
//
// fbf promises tight packing and quick reuse, which hide an overrun into a live
// neighbour and a stale pointer to a reused slot. This trades those promises
// for the sanitizer's red zones, quarantine, stack traces and leak reports.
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

template <auto Operation, class... Args>
auto unobserved(Args... args) noexcept {
  const sanitizer::Unobserved scope;
  return (kOwnBackend.*Operation)(args...);
}

// For a copy that was built without ThreadSanitizer, in a program that has it.
const Backend kTsanBackend = {
    unobserved<&Backend::alloc>,
    unobserved<&Backend::alloc_zeroed>,
    unobserved<&Backend::alloc_near>,
    unobserved<&Backend::resize>,
    unobserved<&Backend::free>,
    unobserved<&Backend::free_sized>,
    unobserved<&Backend::usable_size>,
    unobserved<&Backend::owns>,
    unobserved<&Backend::trim>,
    unobserved<&Backend::set_option>,
    read_stats,
    write_report,
};

template <auto Operation, class... Args>
auto unobserved_extension(Args... args) noexcept {
  const sanitizer::Unobserved scope;
  return (kOwnExtension.*Operation)(args...);
}

// Goes with either table. Written only at start-up.
Extension sanitizer_extension;

void use_tsan_tables() {
  sanitizer_extension = kOwnExtension;
  sanitizer_extension.alloc_replacement =
      unobserved_extension<&Extension::alloc_replacement>;
  sanitizer_extension.relocate = unobserved_extension<&Extension::relocate>;
  sanitizer_extension.place_next_like =
      unobserved_extension<&Extension::place_next_like>;
  sanitizer_extension.resize_in_place =
      unobserved_extension<&Extension::resize_in_place>;
  sanitizer_extension.flush_thread =
      unobserved_extension<&Extension::flush_thread>;
  sanitizer_extension.sweep_what_is_due =
      unobserved_extension<&Extension::sweep_what_is_due>;
  fbf_backend_v1 = &kTsanBackend;
  fbf_extension_v1 = &sanitizer_extension;
}

// AddressSanitizer's own blocks never move.
void use_asan_tables() {
  sanitizer_extension = kOwnExtension;
  sanitizer_extension.alloc_replacement = [](const void* block) noexcept {
    kAsanBackend.usable_size(block);  // Checks that it is live.
    return static_cast<void*>(nullptr);
  };
  sanitizer_extension.relocate = [](void* block) noexcept {
    kAsanBackend.usable_size(block);
    return block;
  };
  sanitizer_extension.serves_itself = []() noexcept { return false; };
  fbf_backend_v1 = &kAsanBackend;
  fbf_extension_v1 = &sanitizer_extension;
}

// The priority puts this before the program's own static objects.
__attribute__((constructor(101))) void choose_backend() {
  if (fbf_backend_v1 != &kOwnBackend) return;
  if (sanitizer::misses_our_atomics()) use_tsan_tables();
  // Blocks from even sooner would need the heap that they came from.
  if (sanitizer::checks_addresses() && get_option(Option::kAsanHeap) != 0 &&
      read_stats().reserved_bytes == 0) {
    use_asan_tables();
  }
}

}  // namespace
}  // namespace fbf::internal

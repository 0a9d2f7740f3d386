// Gives a process one heap, however many copies of fbf it has.
//
// A program that links fbf statically and is then run with the malloc
// replacement preloaded has two. The replacement exports its table of
// operations, and every other copy calls through that. Such a copy never starts
// a heap of its own, so its inline paths always decline.

#ifndef FBF_LIB_API_BACKEND_H_
#define FBF_LIB_API_BACKEND_H_

#include <cstddef>
#include <cstdint>

#include "fbf/fbf.h"
#include "lib/os/options.h"

namespace fbf::internal {

// Shared between builds: a change to it needs a new name below.
struct Backend {
  void* (*alloc)(size_t size, size_t alignment) noexcept;
  void* (*alloc_zeroed)(size_t size) noexcept;
  void* (*alloc_near)(size_t size, size_t alignment, const void* hint) noexcept;
  void* (*resize)(void* block, size_t size, size_t alignment) noexcept;
  void (*free)(void* block) noexcept;
  void (*free_sized)(void* block, size_t size) noexcept;
  size_t (*usable_size)(const void* block) noexcept;
  bool (*owns)(const void* address) noexcept;
  size_t (*trim)() noexcept;
  void (*set_option)(Option option, uint64_t value) noexcept;
  Stats (*stats)() noexcept;
  void (*print_stats)(int file_descriptor) noexcept;
};

// This copy's operations.
extern const Backend kOwnBackend;

}  // namespace fbf::internal

// Defined by the malloc replacement alone.
extern "C" FBF_EXPORT __attribute__((weak))
const fbf::internal::Backend* const fbf_replacement_backend_v1;

namespace fbf::internal {

inline const Backend& backend() {
  return &fbf_replacement_backend_v1 != nullptr ? *fbf_replacement_backend_v1
                                                : kOwnBackend;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_API_BACKEND_H_

// Gives a process one heap, however many copies of fbf it has.
//
// A program, its plugins and a preloaded replacement may each hold a copy. Each
// exports its table of operations under one name, and the loader binds them all
// to the first. The replacement's table outranks even that, so that malloc
// keeps its speed. A copy that calls through another's table never starts a
// heap of its own, so its inline paths always decline.

#ifndef FBF_LIB_API_BACKEND_H_
#define FBF_LIB_API_BACKEND_H_

#include <cstddef>
#include <cstdint>

#include "fbf/fbf.h"
#include "lib/calls/arenas.h"
#include "lib/inspect/estimate.h"
#include "lib/inspect/report.h"
#include "lib/os/options.h"

namespace fbf::internal {

// Shared between builds: a change to it needs new names below.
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

// The operations that came after release 0.1, whose copies have no such table.
// A later release may add more at the end, and check `bytes` before using them.
struct Extension {
  size_t bytes;
  // The same function as in that copy's Backend, which tells whose this is.
  Stats (*stats)() noexcept;
  size_t (*committed_bytes)() noexcept;
  void (*set_background_purge)(bool enabled) noexcept;
  void* (*alloc_replacement)(const void* block) noexcept;
  void* (*relocate)(void* block) noexcept;
  bool (*place_next_like)(const void* address) noexcept;
  void (*set_sample_interval)(size_t mean_bytes) noexcept;
  bool (*write_heap_profile)(int file_descriptor) noexcept;
  bool (*write_heap_map)(int file_descriptor) noexcept;
  // Release 0.2 ends here.
  void (*set_soft_limit)(size_t bytes) noexcept;
  uint64_t (*get_option)(Option option) noexcept;
  // Whether the Backend's blocks are fbf's own, and not a debugging tool's.
  // Only then does its resize() keep every alignment, and do the next two
  // apply.
  bool (*serves_itself)() noexcept;
  size_t (*good_size)(size_t size, size_t alignment) noexcept;
  bool (*resize_in_place)(void* block, size_t size) noexcept;
  bool (*flush_thread)() noexcept;
  void (*sweep_what_is_due)() noexcept;
  bool (*has_background_purge)() noexcept;
  Estimate (*estimate_totals)() noexcept;
  void (*report_lines)(LineSink sink, void* context) noexcept;
  bool (*write_profile_files)() noexcept;
  const ArenaCalls* arenas;
};

// This copy's operations.
extern const Backend kOwnBackend;
extern const Extension kOwnExtension;

}  // namespace fbf::internal

// The build files tell the linker to export these from executables too.
extern "C" {
// Defined by every copy. Written only at start-up, by sanitizer_backends.cc.
FBF_EXPORT extern const fbf::internal::Backend* fbf_backend_v1;
FBF_EXPORT extern const fbf::internal::Extension* fbf_extension_v1;
// Defined by the malloc replacement alone.
FBF_EXPORT extern __attribute__((weak))
const fbf::internal::Backend* const fbf_replacement_backend_v1;
FBF_EXPORT extern __attribute__((weak))
const fbf::internal::Extension* const fbf_replacement_extension_v1;
}

namespace fbf::internal {

inline const Backend& backend() {
  return &fbf_replacement_backend_v1 != nullptr ? *fbf_replacement_backend_v1
                                                : *fbf_backend_v1;
}

// Null if a copy of release 0.1 serves the process.
inline const Extension* extension() {
  const Extension* const found = &fbf_replacement_extension_v1 != nullptr
                                     ? fbf_replacement_extension_v1
                                     : fbf_extension_v1;
  return found->stats == backend().stats ? found : nullptr;
}

// Null too if one of release 0.2 does.
inline const Extension* extension_0_3() {
  const Extension* const found = extension();
  return found != nullptr && found->bytes > offsetof(Extension, arenas)
             ? found
             : nullptr;
}

// Null too under a debugging tool that has its own heap.
inline const Extension* own_heap_0_3() {
  const Extension* const found = extension_0_3();
  return found != nullptr && found->serves_itself() ? found : nullptr;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_API_BACKEND_H_

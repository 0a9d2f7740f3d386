// Replaces the C library's allocator, matching glibc where C leaves a choice.

#include <cerrno>
#include <climits>
#include <cstddef>
#include <cstdint>

#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/malloc/wanted.h"
#include "lib/os/pages.h"

#if FBF_REPLACEMENT_WANTED

namespace internal = fbf::internal;

const internal::Backend* const fbf_replacement_backend_v1 =
    &internal::kOwnBackend;
const internal::Extension* const fbf_replacement_extension_v1 =
    &internal::kOwnExtension;

namespace {

void* resize_or_free(void* block, size_t size) {
  if (block == nullptr || size != 0) return internal::c_realloc(block, size);
  fbf::free(block);
  return nullptr;
}

// glibc rounds a bad alignment up here, where it can.
void* alloc_aligned_at_least(size_t alignment, size_t size) {
  if (!internal::is_power_of_two(alignment) && alignment <= SIZE_MAX / 2) {
    alignment = internal::bit(internal::highest_bit(alignment | 1) + 1);
  }
  return internal::c_aligned_alloc(alignment, size);
}

}  // namespace

extern "C" {

FBF_EXPORT void* malloc(size_t size) noexcept {
  return internal::c_malloc(size);
}

FBF_EXPORT void* calloc(size_t count, size_t size) noexcept {
  return internal::c_calloc(count, size);
}

FBF_EXPORT void* realloc(void* block, size_t size) noexcept {
  return resize_or_free(block, size);
}

FBF_EXPORT void* reallocarray(void* block, size_t count, size_t size) noexcept {
  return resize_or_free(block, internal::array_bytes(count, size));
}

FBF_EXPORT void free(void* block) noexcept { fbf::free(block); }

// Programs built for glibc before 2.26 may still call it.
FBF_EXPORT void cfree(void* block) noexcept { fbf::free(block); }

FBF_EXPORT void free_sized(void* block, size_t size) noexcept {
  fbf::free(block, size);
}

FBF_EXPORT void free_aligned_sized(void* block, size_t /*alignment*/,
                                   size_t size) noexcept {
  fbf::free(block, size);
}

FBF_EXPORT void* aligned_alloc(size_t alignment, size_t size) noexcept {
  return internal::c_aligned_alloc(alignment, size);
}

FBF_EXPORT int posix_memalign(void** result, size_t alignment,
                              size_t size) noexcept {
  if (alignment < sizeof(void*) || !internal::is_power_of_two(alignment)) {
    return EINVAL;
  }
  void* const block = internal::c_aligned_alloc(alignment, size);
  if (block == nullptr) return ENOMEM;
  *result = block;
  return 0;
}

FBF_EXPORT void* memalign(size_t alignment, size_t size) noexcept {
  return alloc_aligned_at_least(alignment, size);
}

FBF_EXPORT void* valloc(size_t size) noexcept {
  return internal::c_aligned_alloc(internal::os::page_size(), size);
}

// A block aligned to a page is already a whole number of them.
FBF_EXPORT void* pvalloc(size_t size) noexcept {
  return internal::c_aligned_alloc(internal::os::page_size(), size);
}

FBF_EXPORT size_t malloc_usable_size(void* block) noexcept {
  return fbf::usable_size(block);
}

FBF_EXPORT int malloc_trim(size_t /*pad*/) noexcept {
  return fbf::trim() != 0 ? 1 : 0;
}

// In a static link, a call to any of the rest would pull in glibc's allocator,
// whose symbols would clash with those above.

FBF_EXPORT void malloc_stats() noexcept { fbf::print_stats(); }

// A real-time program turns off trimming and mmap, so that the pages it has
// once touched stay. Like glibc, this accepts the parameters that it ignores.
FBF_EXPORT int mallopt(int parameter, int value) noexcept {
  constexpr int kTrimThreshold = -1;
  constexpr int kMmapMax = -4;
  const bool stops_trimming =
      parameter == kTrimThreshold && (value < 0 || value == INT_MAX);
  if (stops_trimming) fbf::set_purge_delay(std::chrono::milliseconds(-1));
  if (stops_trimming || (parameter == kMmapMax && value == 0)) {
    internal::set_option(internal::Option::kPrefault, 1);
  }
  return 1;
}

}  // extern "C"

#endif  // FBF_REPLACEMENT_WANTED

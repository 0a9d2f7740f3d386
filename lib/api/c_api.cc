#include "fbf/c_api.h"

#include "fbf/fbf.h"
#include "lib/api/c_semantics.h"

namespace internal = fbf::internal;

void* fbf_malloc(size_t size) noexcept { return internal::c_malloc(size); }

void* fbf_calloc(size_t count, size_t size) noexcept {
  return internal::c_calloc(count, size);
}

void* fbf_realloc(void* block, size_t size) noexcept {
  return internal::c_realloc(block, size);
}

void* fbf_aligned_alloc(size_t alignment, size_t size) noexcept {
  return internal::c_aligned_alloc(alignment, size);
}

void* fbf_malloc_near(size_t size, const void* hint) noexcept {
  return fbf::alloc_near(size, std::align_val_t{internal::kDefaultAlignment},
                         hint);
}

void fbf_free(void* block) noexcept { fbf::free(block); }

size_t fbf_usable_size(const void* block) noexcept {
  return fbf::usable_size(block);
}

bool fbf_owns(const void* address) noexcept { return fbf::owns(address); }

size_t fbf_trim() noexcept { return fbf::trim(); }

void fbf_set_memory_limit(size_t bytes) noexcept {
  fbf::set_memory_limit(bytes);
}

void fbf_set_purge_delay(long milliseconds) noexcept {
  fbf::set_purge_delay(std::chrono::milliseconds(milliseconds));
}

void fbf_set_huge_pages(bool enabled) noexcept { fbf::set_huge_pages(enabled); }

void fbf_set_background_purge(bool enabled) noexcept {
  fbf::set_background_purge(enabled);
}

size_t fbf_committed_bytes() noexcept { return fbf::committed_bytes(); }

void fbf_print_stats(int file_descriptor) noexcept {
  fbf::print_stats(file_descriptor);
}

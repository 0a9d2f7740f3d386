#include "fbf/c_api.h"

#include "fbf/fbf.h"
#include "fbf/profile.h"
#include "lib/api/c_semantics.h"
#include "lib/unwind/entry_point.h"

namespace internal = fbf::internal;

FBF_ENTRY_POINT void* fbf_malloc(size_t size) noexcept {
  return internal::c_malloc(size);
}

FBF_ENTRY_POINT void* fbf_calloc(size_t count, size_t size) noexcept {
  return internal::c_calloc(count, size);
}

FBF_ENTRY_POINT void* fbf_realloc(void* block, size_t size) noexcept {
  return internal::c_realloc(block, size);
}

FBF_ENTRY_POINT void* fbf_aligned_alloc(size_t alignment,
                                        size_t size) noexcept {
  return internal::c_aligned_alloc(alignment, size);
}

FBF_ENTRY_POINT void* fbf_aligned_realloc(void* block, size_t size,
                                          size_t alignment) noexcept {
  return internal::c_aligned_realloc(block, alignment, size);
}

size_t fbf_good_size(size_t size) noexcept {
  return internal::good_size(size, internal::kDefaultAlignment);
}

FBF_ENTRY_POINT void* fbf_malloc_near(size_t size, const void* hint) noexcept {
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

void fbf_set_soft_limit(size_t bytes) noexcept { fbf::set_soft_limit(bytes); }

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

void fbf_set_sample_interval(size_t mean_bytes) noexcept {
  fbf::set_sample_interval(mean_bytes);
}

bool fbf_write_heap_profile(int file_descriptor) noexcept {
  return fbf::write_heap_profile(file_descriptor);
}

bool fbf_write_heap_map(int file_descriptor) noexcept {
  return fbf::write_heap_map(file_descriptor);
}

#include "fbf/fbf.h"

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstring>

#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/api/quick_calls.h"
#include "lib/os/keep_errno.h"
#include "lib/unwind/entry_point.h"
#include "lib/watch/sampling.h"

namespace fbf {
namespace {

using internal::backend;
using internal::Option;

bool check_alignment(size_t alignment) {
  if (internal::is_power_of_two(alignment)) return true;
  errno = EINVAL;
  return false;
}

}  // namespace

namespace internal {

FBF_ENTRY_POINT void* alloc_slow(size_t size, size_t alignment) noexcept {
  // While the profiler samples, most allocations end here.
  if (alignment == kDefaultAlignment) {
    if (void* const block = take_held_run(size)) return block;
    if (sampling::admit_to_bin(size))
      return alloc_from_bin(thread_state, aligned_class(size));
  } else if (alignment < kDefaultAlignment && is_power_of_two(alignment) &&
             size != 0 && sampling::admit_to_bin(size)) {
    return alloc_from_bin(thread_state, class_of(round_up(size, alignment)));
  }
  return check_alignment(alignment) ? backend().alloc(size, alignment)
                                    : nullptr;
}

// An older release, or a debugging tool, can only be asked by trying.
size_t good_size(size_t size, size_t alignment) noexcept {
  if (const auto* const own = own_heap_0_3())
    return own->good_size(size, alignment);
  const os::KeepErrno keep;
  void* const block = backend().alloc(size, alignment);
  const size_t usable = backend().usable_size(block);
  backend().free(block);
  return usable;
}

void free_slow(void* block) noexcept {
  if (block != nullptr ? !hold_run(block) : count_free(thread_state))
    backend().free(block);
}

void free_slow(void* block, size_t size) noexcept {
  backend().free_sized(block, size);
}

}  // namespace internal

FBF_ENTRY_POINT void* alloc_near(size_t size, const void* hint) noexcept {
  return backend().alloc_near(size, internal::natural_alignment(size), hint);
}

FBF_ENTRY_POINT void* alloc_near(size_t size, std::align_val_t alignment,
                                 const void* hint) noexcept {
  const auto step = static_cast<size_t>(alignment);
  return check_alignment(step) ? backend().alloc_near(size, step, hint)
                               : nullptr;
}

FBF_ENTRY_POINT void* realloc(void* block, size_t size) noexcept {
  return internal::resize_quickly<internal::natural_class>(block, size, [=] {
    return backend().resize(block, size, internal::natural_alignment(size));
  });
}

FBF_ENTRY_POINT void* realloc(void* block, size_t size,
                              std::align_val_t alignment) noexcept {
  const auto step = static_cast<size_t>(alignment);
  if (!check_alignment(step)) return nullptr;
  if (block == nullptr) return alloc(size, alignment);
  if (step <= internal::kDefaultAlignment ||
      internal::own_heap_0_3() != nullptr)
    return backend().resize(block, size, step);
  const size_t kept = std::min(size, usable_size(block));
  void* const copy = alloc(size, alignment);
  if (copy != nullptr) {
    std::memcpy(copy, block, kept);
    free(block);
  }
  return copy;
}

size_t good_size(size_t size) noexcept {
  return internal::good_size(size, internal::natural_alignment(size));
}

FBF_ENTRY_POINT size_t alloc_batch(size_t size, void** blocks,
                                   size_t count) noexcept {
  for (size_t done = 0; done < count; ++done) {
    void* const block = alloc(size);
    if (block == nullptr) return done;
    blocks[done] = block;
  }
  return count;
}

void free_batch(void* const* blocks, size_t count) noexcept {
  for (size_t done = 0; done < count; ++done) free(blocks[done]);
}

size_t usable_size(const void* block) noexcept {
  return internal::usable_size_quickly(
      block, [=] { return backend().usable_size(block); });
}

bool owns(const void* address) noexcept { return backend().owns(address); }

size_t trim() noexcept { return backend().trim(); }

void set_memory_limit(size_t bytes) noexcept {
  backend().set_option(Option::kMemoryLimit, bytes);
  if (bytes != 0 && committed_bytes() > bytes) trim();
}

void set_soft_limit(size_t bytes) noexcept {
  if (const auto* const more = internal::extension_0_3())
    more->set_soft_limit(bytes);
}

void set_purge_delay(std::chrono::milliseconds delay) noexcept {
  backend().set_option(Option::kPurgeDelayMs,
                       delay.count() < 0
                           ? internal::kNeverPurge
                           : static_cast<uint64_t>(delay.count()));
}

void set_huge_pages(bool enabled) noexcept {
  backend().set_option(Option::kHugePages, enabled ? 1 : 0);
}

void set_background_purge(bool enabled) noexcept {
  if (const auto* const more = internal::extension())
    more->set_background_purge(enabled);
}

Stats stats() noexcept { return backend().stats(); }

size_t committed_bytes() noexcept {
  const auto* const more = internal::extension();
  return more != nullptr ? more->committed_bytes() : stats().committed_bytes;
}

void print_stats(int file_descriptor) noexcept {
  backend().print_stats(file_descriptor);
}

}  // namespace fbf

// jemalloc's calls on blocks. A program that links jemalloc mixes them with the
// standard ones, so both have to reach one heap.

#include <algorithm>
#include <cstddef>
#include <cstring>

#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/malloc/dispatch.h"
#include "lib/malloc/linkage.h"
#include "lib/malloc/own.h"
#include "lib/malloc/wanted.h"
#include "lib/unwind/entry_point.h"

#if FBF_REPLACEMENT_WANTED

namespace {

namespace internal = fbf::internal;
using internal::kDefaultAlignment;
using internal::dispatch::sanitized;

// The higher bits name a thread cache and an arena, which fbf has no use for.
struct Flags {
  size_t alignment() const {
    return std::max(internal::bit(static_cast<size_t>(bits & 0x3f)),
                    kDefaultAlignment);
  }
  bool is_aligned() const { return alignment() != kDefaultAlignment; }
  bool zeroes() const { return (bits & 0x40) != 0; }

  int bits;
};

size_t good_size(size_t size, Flags flags) {
  return sanitized() ? size : internal::good_size(size, flags.alignment());
}

// Returns the block's usable size.
size_t clear_beyond(void* block, size_t kept, Flags flags) {
  const size_t usable = fbf_own_usable_size(block);
  if (flags.zeroes() && usable > kept)
    std::memset(static_cast<char*>(block) + kept, 0, usable - kept);
  return usable;
}

void* realloc_aligned(void* block, size_t size, size_t alignment) {
  if (!sanitized()) return internal::c_aligned_realloc(block, alignment, size);
  void* const copy = fbf_own_memalign(alignment, size);
  if (copy != nullptr) {
    std::memcpy(copy, block, std::min(size, fbf_own_usable_size(block)));
    fbf_own_free(block);
  }
  return copy;
}

}  // namespace

extern "C" {

FBF_ENTRY_POINT FBF_REPLACEABLE void* mallocx(size_t size, int bits) noexcept {
  const Flags flags = {bits};
  if (!flags.is_aligned()) {
    return flags.zeroes()
               ? fbf_own_calloc(1, std::max(size, good_size(size, flags)))
               : fbf_own_malloc(size);
  }
  void* const block = fbf_own_memalign(flags.alignment(), size);
  if (block != nullptr && flags.zeroes()) clear_beyond(block, 0, flags);
  return block;
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* rallocx(void* block, size_t size,
                                              int bits) noexcept {
  const Flags flags = {bits};
  // Null has to mean that the block is live, and a run that shrinks to the size
  // of a slot still has to have what nallocx() says.
  size = std::max({size, good_size(size, flags), size_t{1}});
  const size_t before = flags.zeroes() ? fbf_own_usable_size(block) : 0;
  void* const resized = flags.is_aligned()
                            ? realloc_aligned(block, size, flags.alignment())
                            : fbf_own_realloc(block, size);
  // A move copies no more than was asked for.
  if (resized != nullptr && flags.zeroes())
    clear_beyond(resized, resized == block ? before : std::min(before, size),
                 flags);
  return resized;
}

FBF_ENTRY_POINT FBF_REPLACEABLE size_t xallocx(void* block, size_t size,
                                               size_t extra,
                                               int bits) noexcept {
  const size_t before = fbf_own_usable_size(block);
  const auto* const own = sanitized() ? nullptr : internal::own_heap_0_3();
  const size_t most = size + std::min(extra, SIZE_MAX - size);
  if (own != nullptr && !own->resize_in_place(block, most) && size > before)
    own->resize_in_place(block, size);
  return clear_beyond(block, before, {bits});
}

FBF_REPLACEABLE size_t sallocx(const void* block, int /*bits*/) noexcept {
  return fbf_own_usable_size(const_cast<void*>(block));
}

FBF_REPLACEABLE void dallocx(void* block, int /*bits*/) noexcept {
  fbf_own_free(block);
}

FBF_REPLACEABLE void sdallocx(void* block, size_t /*size*/,
                              int /*bits*/) noexcept {
  fbf_own_free(block);
}

FBF_REPLACEABLE size_t nallocx(size_t size, int bits) noexcept {
  return good_size(size, {bits});
}

}  // extern "C"

#endif  // FBF_REPLACEMENT_WANTED

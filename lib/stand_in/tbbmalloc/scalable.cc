// oneTBB's scalable_* calls on fbf, with tbbmalloc's rules for zero sizes, bad
// alignments and errno.

#include <cerrno>
#include <cstddef>
#include <cstdint>

#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/os/keep_errno.h"
#include "lib/unwind/entry_point.h"

#define FBF_ALLOCATING FBF_ENTRY_POINT FBF_EXPORT

namespace {

namespace internal = fbf::internal;

// The values in <oneapi/tbb/scalable_allocator.h>.
enum Result : uint8_t { kOk = 0, kInvalidParameter = 1, kNoEffect = 4 };
enum Mode : uint8_t { kUseHugePages, kSoftHeapLimit, kHugeSizeThreshold };
enum Command : uint8_t { kCleanAllBuffers, kCleanThreadBuffers };

void* refuse(int error) {
  errno = error;
  return nullptr;
}

FBF_ALWAYS_INLINE void* resize(void* block, size_t size, size_t alignment) {
  if (!internal::is_power_of_two(alignment)) return refuse(EINVAL);
  if (block == nullptr || size != 0)
    return internal::c_aligned_realloc(block, alignment, size);
  fbf::free(block);
  return nullptr;
}

bool is_foreign(const void* block) {
  return block != nullptr && !fbf::owns(block);
}

}  // namespace

extern "C" {

FBF_ALLOCATING void* scalable_malloc(size_t size) noexcept {
  return internal::c_malloc(size);
}

FBF_ALLOCATING void* scalable_calloc(size_t count, size_t size) noexcept {
  return internal::c_calloc(count, size);
}

FBF_ALLOCATING void* scalable_aligned_malloc(size_t size,
                                             size_t alignment) noexcept {
  return size == 0 ? refuse(EINVAL)
                   : internal::c_aligned_alloc(alignment, size);
}

FBF_ALLOCATING int scalable_posix_memalign(void** result, size_t alignment,
                                           size_t size) noexcept {
  if (alignment < sizeof(void*) || !internal::is_power_of_two(alignment))
    return EINVAL;
  const internal::os::KeepErrno keep;
  void* const block = internal::c_aligned_alloc(alignment, size);
  if (block == nullptr) return ENOMEM;
  *result = block;
  return 0;
}

FBF_ALLOCATING void* scalable_realloc(void* block, size_t size) noexcept {
  return resize(block, size, 1);
}

FBF_ALLOCATING void* scalable_aligned_realloc(void* block, size_t size,
                                              size_t alignment) noexcept {
  return resize(block, size, alignment);
}

FBF_EXPORT void scalable_free(void* block) noexcept { fbf::free(block); }

FBF_EXPORT void scalable_aligned_free(void* block) noexcept {
  fbf::free(block);
}

FBF_EXPORT size_t scalable_msize(void* block) noexcept {
  if (block == nullptr) errno = EINVAL;
  return is_foreign(block) ? 0 : fbf::usable_size(block);
}

FBF_EXPORT int scalable_allocation_mode(int mode, intptr_t value) noexcept {
  switch (mode) {
    case kUseHugePages:
      if (value != 0 && value != 1) return kInvalidParameter;
      fbf::set_huge_pages(value == 1);
      return kOk;
    case kSoftHeapLimit:
      fbf::set_soft_limit(static_cast<size_t>(value));
      return kOk;
    case kHugeSizeThreshold:
      return kNoEffect;  // fbf keeps what is reused, whatever its size.
    default:
      return kInvalidParameter;
  }
}

FBF_EXPORT int scalable_allocation_command(int command,
                                           void* reserved) noexcept {
  if (reserved != nullptr) return kInvalidParameter;
  switch (command) {
    case kCleanAllBuffers:
      return fbf::trim() != 0 ? kOk : kNoEffect;
    case kCleanThreadBuffers: {
      const auto* const more = internal::extension_0_3();
      return more != nullptr && more->flush_thread() ? kOk : kNoEffect;
    }
    default:
      return kInvalidParameter;
  }
}

// libtbbmalloc_proxy builds malloc() on the calls above and these. It may meet
// a block from before it was loaded, and passes the C library's call for that.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)

FBF_EXPORT void __TBB_malloc_safer_free(void* block,
                                        void (*original)(void*)) noexcept {
  internal::free_inline(internal::thread_state, block, [=] {
    if (!is_foreign(block)) return internal::free_slow(block);
    if (original != nullptr) original(block);
  });
}

FBF_ALLOCATING void* __TBB_malloc_safer_realloc(
    void* block, size_t size, void* (*original)(void*, size_t)) noexcept {
  if (!is_foreign(block)) return resize(block, size, 1);
  return original != nullptr ? original(block, size) : refuse(ENOMEM);
}

FBF_ALLOCATING void* __TBB_malloc_safer_aligned_realloc(
    void* block, size_t size, size_t alignment, void* /*original*/) noexcept {
  return is_foreign(block) ? refuse(ENOMEM) : resize(block, size, alignment);
}

FBF_EXPORT size_t __TBB_malloc_safer_msize(void* block,
                                           size_t (*original)(void*)) noexcept {
  if (!is_foreign(block)) return fbf::usable_size(block);
  return original != nullptr ? original(block) : 0;
}

FBF_EXPORT size_t __TBB_malloc_safer_aligned_msize(
    void* block, size_t alignment, size_t offset,
    size_t (*original)(void*, size_t, size_t)) noexcept {
  if (!is_foreign(block)) return scalable_msize(block);
  return original != nullptr ? original(block, alignment, offset)
                             : scalable_msize(nullptr);
}

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

}  // extern "C"

// Replaces the C library's allocator, matching glibc where C leaves a choice.

#include <cerrno>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <cstdlib>

#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/api/quick_calls.h"
#include "lib/malloc/dispatch.h"
#include "lib/malloc/linkage.h"
#include "lib/malloc/own.h"
#include "lib/malloc/wanted.h"
#include "lib/os/pages.h"
#include "lib/unwind/entry_point.h"
#include "lib/watch/heaptrack.h"
#include "lib/watch/sampling.h"

#if FBF_REPLACEMENT_WANTED

namespace internal = fbf::internal;
namespace dispatch = fbf::internal::dispatch;

const internal::Backend* const fbf_replacement_backend_v1 =
    &internal::kOwnBackend;
const internal::Extension* const fbf_replacement_extension_v1 =
    &internal::kOwnExtension;

namespace {

template <auto Call, class... Args>
FBF_NOINLINE void* under_heaptrack(Args... args) {
  const internal::heaptrack::WrapperScope scope(dispatch::is_wrapped());
  return Call(args...);
}

// For the functions that heaptrack wraps, which it would otherwise count twice.
template <auto Call, class... Args>
FBF_ALWAYS_INLINE void* counted_once(Args... args) {
  return FBF_UNLIKELY(internal::heaptrack::is_running())
             ? under_heaptrack<Call>(args...)
             : Call(args...);
}

// Apart, so that the fast path shares no instruction with it.
FBF_ENTRY_POINT void* malloc_slowly(size_t size) noexcept {
  if (void* const block = internal::take_held_run(size)) return block;
  return internal::sampling::admit_to_bin(size)
             ? internal::alloc_from_bin(internal::thread_state,
                                        internal::aligned_class(size))
             : counted_once<dispatch::malloc_declined>(size);
}

FBF_ENTRY_POINT void* realloc_slowly(void* block, size_t size) noexcept {
  return counted_once<dispatch::realloc>(block, size);
}

// heaptrack and the sanitizers keep the inline paths closed.
FBF_ALWAYS_INLINE bool has_no_tool() {
  return FBF_LIKELY(internal::thread_state.bins != nullptr);
}

FBF_ALWAYS_INLINE void* wrappable_aligned_alloc(size_t alignment, size_t size) {
  return has_no_tool() ? internal::c_aligned_alloc(alignment, size)
                       : counted_once<dispatch::aligned_alloc>(alignment, size);
}

}  // namespace

extern "C" {

FBF_HOT FBF_NOINLINE void fbf_own_free(void* block) noexcept {
  dispatch::free(block);
}

FBF_HOT FBF_REPLACEABLE void* malloc(size_t size) FBF_LIBC_NOEXCEPT {
  return FBF_LIKELY(internal::has_bin_for(internal::thread_state, size))
             ? internal::alloc_from_bin(internal::thread_state,
                                        internal::aligned_class(size))
             : malloc_slowly(size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* calloc(size_t count,
                                             size_t size) FBF_LIBC_NOEXCEPT {
  return has_no_tool() ? internal::c_calloc(count, size)
                       : counted_once<dispatch::calloc>(count, size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* realloc(void* block,
                                              size_t size) FBF_LIBC_NOEXCEPT {
  return has_no_tool() && FBF_LIKELY(size != 0)
             ? internal::c_realloc(block, size)
             : realloc_slowly(block, size);
}

FBF_REPLACEABLE void free(void* block) FBF_LIBC_NOEXCEPT
    FBF_ALIAS(fbf_own_free);

// Programs built for glibc before 2.26 may still call it.
FBF_REPLACEABLE void cfree(void* block) noexcept FBF_ALIAS(fbf_own_free);

FBF_ENTRY_POINT FBF_REPLACEABLE void* aligned_alloc(
    size_t alignment, size_t size) FBF_LIBC_NOEXCEPT {
  return wrappable_aligned_alloc(alignment, size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE int posix_memalign(
    void** result, size_t alignment, size_t size) FBF_LIBC_NOEXCEPT {
  if (alignment < sizeof(void*) || !internal::is_power_of_two(alignment)) {
    return EINVAL;
  }
  void* const block = wrappable_aligned_alloc(alignment, size);
  if (block == nullptr) return ENOMEM;
  *result = block;
  return 0;
}

// glibc rounds a bad alignment up here, where it can.
FBF_ENTRY_POINT FBF_REPLACEABLE void* memalign(size_t alignment,
                                               size_t size) FBF_LIBC_NOEXCEPT {
  if (!internal::is_power_of_two(alignment) && alignment <= SIZE_MAX / 2) {
    alignment = internal::bit(internal::highest_bit(alignment | 1) + 1);
  }
  return dispatch::aligned_alloc(alignment, size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* valloc(size_t size) FBF_LIBC_NOEXCEPT {
  return wrappable_aligned_alloc(internal::os::page_size(), size);
}

// fbf's blocks that are aligned to a page are whole pages; a sanitizer's are
// not.
FBF_ENTRY_POINT FBF_REPLACEABLE void* pvalloc(size_t size) noexcept {
  const size_t page = internal::os::page_size();
  const size_t padding = size > SIZE_MAX - page ? 0 : -size & (page - 1);
  return dispatch::aligned_alloc(page, size + padding);
}

FBF_REPLACEABLE size_t malloc_usable_size(void* block) FBF_LIBC_NOEXCEPT {
  return internal::usable_size_quickly(
      block, [=] { return dispatch::usable_size(block); });
}

void* fbf_own_malloc(size_t) noexcept FBF_ALIAS(malloc);
void* fbf_own_calloc(size_t, size_t) noexcept FBF_ALIAS(calloc);
void* fbf_own_realloc(void*, size_t) noexcept FBF_ALIAS(realloc);
void* fbf_own_memalign(size_t, size_t) noexcept FBF_ALIAS(memalign);
int fbf_own_posix_memalign(void**, size_t, size_t) noexcept
    FBF_ALIAS(posix_memalign);
void* fbf_own_pvalloc(size_t) noexcept FBF_ALIAS(pvalloc);
size_t fbf_own_usable_size(void*) noexcept FBF_ALIAS(malloc_usable_size);

// glibc builds these three on realloc() and free(), so that they serve a
// program or a wrapper that defines only those.

FBF_ENTRY_POINT FBF_REPLACEABLE void* reallocarray(
    void* block, size_t count, size_t size) FBF_LIBC_NOEXCEPT {
  size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes)) {
    errno = ENOMEM;
    return nullptr;
  }
  return realloc(block, bytes);
}

static void free_checking_size(void* block, size_t size) noexcept {
  if (dispatch::malloc_is_fbfs()) {
    fbf::free(block, size);
  } else {
    free(block);
  }
}

FBF_REPLACEABLE void free_sized(void* block, size_t size) FBF_LIBC_NOEXCEPT {
  free_checking_size(block, size);
}

FBF_REPLACEABLE void free_aligned_sized(void* block, size_t /*alignment*/,
                                        size_t size) FBF_LIBC_NOEXCEPT {
  free_checking_size(block, size);
}

FBF_REPLACEABLE int malloc_trim(size_t /*pad*/) noexcept {
  return fbf::trim() != 0 ? 1 : 0;
}

// In a static link, a call to any of the rest would pull in glibc's allocator,
// whose symbols would clash with those above.

FBF_REPLACEABLE void malloc_stats() noexcept { fbf::print_stats(); }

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

// How a wrapper reaches the allocator beneath it. musl keeps some of these
// names for a private heap of its own.
#ifdef __GLIBC__
FBF_EXPORT void* __libc_malloc(size_t) noexcept FBF_ALIAS(malloc);
FBF_EXPORT void* __libc_calloc(size_t, size_t) noexcept FBF_ALIAS(calloc);
FBF_EXPORT void* __libc_realloc(void*, size_t) noexcept FBF_ALIAS(realloc);
FBF_EXPORT void __libc_free(void*) noexcept FBF_ALIAS(fbf_own_free);
FBF_EXPORT void* __libc_memalign(size_t, size_t) noexcept FBF_ALIAS(memalign);
FBF_EXPORT void* __libc_valloc(size_t) noexcept FBF_ALIAS(valloc);
FBF_EXPORT void* __libc_pvalloc(size_t) noexcept FBF_ALIAS(pvalloc);
FBF_EXPORT int __libc_mallopt(int, int) noexcept FBF_ALIAS(mallopt);
#endif

}  // extern "C"

#endif  // FBF_REPLACEMENT_WANTED

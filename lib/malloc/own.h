// Second names for the replacement's functions, which reach it even when a
// program or a wrapper has taken the first. Another allocator's calls go by
// these, since a program may well build its malloc() on them.

#ifndef FBF_LIB_MALLOC_OWN_H_
#define FBF_LIB_MALLOC_OWN_H_

#include <cstddef>
#include <new>

// Defines one, in the file that defines `name`.
#define FBF_ALIAS(name) __attribute__((alias(#name)))

#ifndef __clang__
// It would have each alias repeat what the C library's header says of the name.
#pragma GCC diagnostic ignored "-Wmissing-attributes"
#endif

extern "C" {

void* fbf_own_malloc(size_t size) noexcept;
void* fbf_own_calloc(size_t count, size_t size) noexcept;
void* fbf_own_realloc(void* block, size_t size) noexcept;
void* fbf_own_memalign(size_t alignment, size_t size) noexcept;
int fbf_own_posix_memalign(void** result, size_t alignment,
                           size_t size) noexcept;
void* fbf_own_pvalloc(size_t size) noexcept;
size_t fbf_own_usable_size(void* block) noexcept;
void fbf_own_free(void* block) noexcept;

void* fbf_own_new(size_t size);
void* fbf_own_aligned_new(size_t size, std::align_val_t alignment);
void* fbf_own_nothrow_new(size_t size, const std::nothrow_t& tag) noexcept;
void* fbf_own_aligned_nothrow_new(size_t size, std::align_val_t alignment,
                                  const std::nothrow_t& tag) noexcept;
void fbf_own_delete(void* block) noexcept;

}  // extern "C"

// For each of the two files that define the operators.
#define FBF_DEFINE_OWN_OPERATORS                                              \
  void* fbf_own_new(size_t) FBF_ALIAS(_Znwm);                                 \
  void* fbf_own_aligned_new(size_t, std::align_val_t)                         \
      FBF_ALIAS(_ZnwmSt11align_val_t);                                        \
  void* fbf_own_nothrow_new(                                                  \
      size_t, const std::nothrow_t&) noexcept FBF_ALIAS(_ZnwmRKSt9nothrow_t); \
  void* fbf_own_aligned_nothrow_new(                                          \
      size_t, std::align_val_t,                                               \
      const std::                                                             \
          nothrow_t&) noexcept FBF_ALIAS(_ZnwmSt11align_val_tRKSt9nothrow_t); \
  void fbf_own_delete(void*) noexcept FBF_ALIAS(_ZdlPv)

#endif  // FBF_LIB_MALLOC_OWN_H_

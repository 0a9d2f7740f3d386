// operator new and operator delete on malloc() and free(), for the shared
// object that loads no C++ runtime. Without them, those of another allocator
// that the program links would stay in force.
//
// Only the runtime can run the new-handler, throw and catch. So a call that
// needs any of that goes on to the runtime's own form, which calls malloc()
// too.

#include <cstddef>
#include <cstdlib>
#include <new>

#include "lib/malloc/c_only/runtime.h"
#include "lib/malloc/linkage.h"
#include "lib/malloc/own.h"
#include "lib/malloc/wanted.h"
#include "lib/unwind/entry_point.h"

#if FBF_REPLACEMENT_WANTED

// The linker puts these around this object's code.
extern "C" __attribute__((visibility("hidden"))) const char __ehdr_start[],
    _etext[];

namespace {

using fbf::internal::RuntimeForm;
using Tag = const std::nothrow_t&;

RuntimeForm<size_t> plain_form("_Znwm");
RuntimeForm<size_t, std::align_val_t> aligned_form("_ZnwmSt11align_val_t");
RuntimeForm<size_t, Tag> nothrow_form("_ZnwmRKSt9nothrow_t");
RuntimeForm<size_t, Tag> nothrow_array_form("_ZnamRKSt9nothrow_t");
RuntimeForm<size_t, std::align_val_t, Tag> aligned_nothrow_form(
    "_ZnwmSt11align_val_tRKSt9nothrow_t");
RuntimeForm<size_t, std::align_val_t, Tag> aligned_nothrow_array_form(
    "_ZnamSt11align_val_tRKSt9nothrow_t");

// Whether the program has left that form to this object.
template <class... Args>
bool is_own(void* (*form)(Args...)) {
  const auto* const code = reinterpret_cast<const char*>(form);
  return code >= __ehdr_start && code < _etext;
}

// If so the runtime is not needed while there is memory, and need not be there.
void* try_alone(size_t size) {
  return is_own<size_t>(operator new) && is_own<size_t>(operator new[])
             ? malloc(size)
             : nullptr;
}

void* try_alone(size_t size, std::align_val_t alignment) {
  return is_own<size_t, std::align_val_t>(operator new) &&
                 is_own<size_t, std::align_val_t>(operator new[])
             ? aligned_alloc(static_cast<size_t>(alignment), size)
             : nullptr;
}

}  // namespace

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(size_t size) {
  void* const block = malloc(size);
  return FBF_LIKELY(block != nullptr) ? block : plain_form(size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(size_t size,
                                                   std::align_val_t alignment) {
  void* const block = aligned_alloc(static_cast<size_t>(alignment), size);
  return FBF_LIKELY(block != nullptr) ? block : aligned_form(size, alignment);
}

FBF_REPLACEABLE void operator delete(void* block) noexcept { free(block); }

FBF_REPLACEABLE void operator delete(void* block,
                                     std::align_val_t /*alignment*/) noexcept {
  free(block);
}

// These have to catch what the forms above throw, or the program's own.

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(size_t size,
                                                   Tag tag) noexcept {
  void* const block = try_alone(size);
  return block != nullptr ? block : nothrow_form(size, tag);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new[](size_t size,
                                                     Tag tag) noexcept {
  void* const block = try_alone(size);
  return block != nullptr ? block : nothrow_array_form(size, tag);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(size_t size,
                                                   std::align_val_t alignment,
                                                   Tag tag) noexcept {
  void* const block = try_alone(size, alignment);
  return block != nullptr ? block : aligned_nothrow_form(size, alignment, tag);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new[](size_t size,
                                                     std::align_val_t alignment,
                                                     Tag tag) noexcept {
  void* const block = try_alone(size, alignment);
  return block != nullptr ? block
                          : aligned_nothrow_array_form(size, alignment, tag);
}

FBF_DEFINE_OWN_OPERATORS;

#endif  // FBF_REPLACEMENT_WANTED

// The forms of operator new and operator delete that only call another, as the
// standard's defaults do. A program that replaces that one counts on it.

#include <cstddef>
#include <new>

#include "lib/malloc/linkage.h"
#include "lib/malloc/wanted.h"
#include "lib/unwind/entry_point.h"

#if FBF_REPLACEMENT_WANTED

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new[](size_t size) {
  return operator new(size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new[](
    size_t size, std::align_val_t alignment) {
  return operator new(size, alignment);
}

FBF_REPLACEABLE void operator delete[](void* block) noexcept {
  operator delete(block);
}

FBF_REPLACEABLE void operator delete[](void* block,
                                       std::align_val_t alignment) noexcept {
  operator delete(block, alignment);
}

FBF_REPLACEABLE void operator delete(void* block, size_t /*size*/) noexcept {
  operator delete(block);
}

FBF_REPLACEABLE void operator delete(void* block,
                                     const std::nothrow_t& /*tag*/) noexcept {
  operator delete(block);
}

FBF_REPLACEABLE void operator delete(void* block, size_t /*size*/,
                                     std::align_val_t alignment) noexcept {
  operator delete(block, alignment);
}

FBF_REPLACEABLE void operator delete(void* block, std::align_val_t alignment,
                                     const std::nothrow_t& /*tag*/) noexcept {
  operator delete(block, alignment);
}

FBF_REPLACEABLE void operator delete[](void* block, size_t /*size*/) noexcept {
  operator delete[](block);
}

FBF_REPLACEABLE void operator delete[](void* block,
                                       const std::nothrow_t& /*tag*/) noexcept {
  operator delete[](block);
}

FBF_REPLACEABLE void operator delete[](void* block, size_t /*size*/,
                                       std::align_val_t alignment) noexcept {
  operator delete[](block, alignment);
}

FBF_REPLACEABLE void operator delete[](void* block, std::align_val_t alignment,
                                       const std::nothrow_t& /*tag*/) noexcept {
  operator delete[](block, alignment);
}

#endif  // FBF_REPLACEMENT_WANTED

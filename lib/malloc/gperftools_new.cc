// gperftools' names for the forms of operator new and operator delete.

#include <cstddef>
#include <new>

#include "lib/malloc/linkage.h"
#include "lib/malloc/own.h"
#include "lib/malloc/wanted.h"
#include "lib/unwind/entry_point.h"

#if FBF_REPLACEMENT_WANTED

extern "C" {

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_new(size_t size) {
  return fbf_own_new(size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_new_nothrow(
    size_t size, const std::nothrow_t& tag) {
  return fbf_own_nothrow_new(size, tag);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_new_aligned(
    size_t size, std::align_val_t alignment) {
  return fbf_own_aligned_new(size, alignment);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_new_aligned_nothrow(
    size_t size, std::align_val_t alignment, const std::nothrow_t& tag) {
  return fbf_own_aligned_nothrow_new(size, alignment, tag);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_newarray(size_t size) {
  return fbf_own_new(size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_newarray_nothrow(
    size_t size, const std::nothrow_t& tag) {
  return fbf_own_nothrow_new(size, tag);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_newarray_aligned(
    size_t size, std::align_val_t alignment) {
  return fbf_own_aligned_new(size, alignment);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* tc_newarray_aligned_nothrow(
    size_t size, std::align_val_t alignment, const std::nothrow_t& tag) {
  return fbf_own_aligned_nothrow_new(size, alignment, tag);
}

FBF_REPLACEABLE void tc_delete(void* block) { fbf_own_delete(block); }

FBF_REPLACEABLE void tc_delete_sized(void* block, size_t /*size*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_delete_nothrow(void* block,
                                       const std::nothrow_t& /*tag*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_delete_aligned(void* block,
                                       std::align_val_t /*alignment*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_delete_sized_aligned(void* block, size_t /*size*/,
                                             std::align_val_t /*alignment*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_delete_aligned_nothrow(void* block,
                                               std::align_val_t /*alignment*/,
                                               const std::nothrow_t& /*tag*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_deletearray(void* block) { fbf_own_delete(block); }

FBF_REPLACEABLE void tc_deletearray_sized(void* block, size_t /*size*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_deletearray_nothrow(void* block,
                                            const std::nothrow_t& /*tag*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_deletearray_aligned(void* block,
                                            std::align_val_t /*alignment*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_deletearray_sized_aligned(
    void* block, size_t /*size*/, std::align_val_t /*alignment*/) {
  fbf_own_delete(block);
}

FBF_REPLACEABLE void tc_deletearray_aligned_nothrow(
    void* block, std::align_val_t /*alignment*/,
    const std::nothrow_t& /*tag*/) {
  fbf_own_delete(block);
}

}  // extern "C"

#endif  // FBF_REPLACEMENT_WANTED

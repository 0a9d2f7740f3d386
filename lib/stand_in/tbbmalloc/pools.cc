// oneTBB's preview memory pools, which carve up memory that the program
// supplies. None can be made here, so the other calls have nothing to work on.
// They exist so that a program which names them still loads.

#include <cstddef>
#include <cstdint>

#include "fbf/internal/config.h"
#include "lib/os/message.h"

namespace rml {

class MemoryPool;
struct MemPoolPolicy;

FBF_EXPORT MemoryPool* pool_create(intptr_t /*id*/,
                                   const MemPoolPolicy* /*policy*/) {
  fbf::internal::os::Line line;
  line.text("fbf: oneTBB's memory pools need the real tbbmalloc. Preload ");
  line.text("libfbf_malloc.so alone, or use fbf::Arena").print();
  return nullptr;
}

// On this, tbb::memory_pool and tbb::fixed_pool throw std::runtime_error.
FBF_EXPORT int pool_create_v1(intptr_t id, const MemPoolPolicy* policy,
                              MemoryPool** pool) {
  constexpr int kUnsupportedPolicy = 2;
  *pool = pool_create(id, policy);
  return kUnsupportedPolicy;
}

// NOLINTBEGIN(readability-named-parameter)
FBF_EXPORT bool pool_destroy(MemoryPool*) { return false; }
FBF_EXPORT bool pool_reset(MemoryPool*) { return false; }
FBF_EXPORT bool pool_free(MemoryPool*, void*) { return false; }
FBF_EXPORT void* pool_malloc(MemoryPool*, size_t) { return nullptr; }
FBF_EXPORT void* pool_realloc(MemoryPool*, void*, size_t) { return nullptr; }
FBF_EXPORT void* pool_aligned_malloc(MemoryPool*, size_t, size_t) {
  return nullptr;
}
FBF_EXPORT void* pool_aligned_realloc(MemoryPool*, void*, size_t, size_t) {
  return nullptr;
}
FBF_EXPORT MemoryPool* pool_identify(void*) { return nullptr; }
FBF_EXPORT size_t pool_msize(MemoryPool*, void*) { return 0; }
// NOLINTEND(readability-named-parameter)

}  // namespace rml

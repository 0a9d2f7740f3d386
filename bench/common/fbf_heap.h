#ifndef FBF_BENCH_COMMON_FBF_HEAP_H_
#define FBF_BENCH_COMMON_FBF_HEAP_H_

#include <cstddef>

#include "fbf/allocator.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"

namespace fbf::bench {

// fbf's inline API. Frees are unsized, so it is told no more than malloc is.
struct FbfHeap {
  template <class T>
  using Allocator = fbf::allocator<T>;

  static void* alloc(size_t size) { return fbf::alloc(size); }
  static void* realloc(void* block, size_t size) {
    return fbf::realloc(block, size);
  }
  static void free(void* block) { fbf::free(block); }

  static void trim() { fbf::trim(); }
  static constexpr bool kMovesBlocks = true;
  static void* relocate(void* block) { return fbf::relocate(block); }
  template <class Container>
  static void compact(Container& container) {
    fbf::compact(container);
  }
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_FBF_HEAP_H_

#ifndef FBF_BENCH_COMMON_TBB_HEAP_H_
#define FBF_BENCH_COMMON_TBB_HEAP_H_

#include <cstddef>

#include "oneapi/tbb/scalable_allocator.h"

namespace fbf::bench {

// tbbmalloc, called by its own names.
struct TbbHeap {
  template <class T>
  using Allocator = tbb::scalable_allocator<T>;

  static void* alloc(size_t size) { return scalable_malloc(size); }
  static void free(void* block) { scalable_free(block); }

  static void trim() {
    scalable_allocation_command(TBBMALLOC_CLEAN_ALL_BUFFERS, nullptr);
  }
  static constexpr bool kMovesBlocks = false;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_TBB_HEAP_H_

#ifndef FBF_BENCH_COMMON_MALLOC_HEAP_H_
#define FBF_BENCH_COMMON_MALLOC_HEAP_H_

#include <cstddef>
#include <cstdlib>
#include <memory>

namespace fbf::bench {

// Whichever allocator serves malloc and operator new in this process.
struct MallocHeap {
  template <class T>
  using Allocator = std::allocator<T>;

  static void* alloc(size_t size) { return std::malloc(size); }
  static void* realloc(void* block, size_t size) {
    return std::realloc(block, size);
  }
  static void free(void* block) { std::free(block); }

  // Asks it to give back all that it can.
  static void trim();
  static constexpr bool kMovesBlocks = false;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_MALLOC_HEAP_H_

// Each way to get a block, for the programs that run under a tool.

#ifndef FBF_LIB_WATCH_TEST_APIS_H_
#define FBF_LIB_WATCH_TEST_APIS_H_

#include <cstddef>
#include <cstdlib>
#include <new>

#include "fbf/allocator.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"

namespace fbf::test {

struct Api {
  const char* name;
  void* (*alloc)(size_t size);
  void (*free)(void* block, size_t size);
};

inline void plain_free(void* block, size_t /*size*/) { fbf::free(block); }
inline void sized_free(void* block, size_t size) { fbf::free(block, size); }
inline void c_free(void* block, size_t /*size*/) { fbf_free(block); }
inline void libc_free(void* block, size_t /*size*/) { std::free(block); }

constexpr std::align_val_t kWide{64};

// Each makes one allocation. Build with -fno-builtin.
inline constexpr Api kApis[] = {
    {"alloc", [](size_t size) { return fbf::alloc(size); }, sized_free},
    {"aligned", [](size_t size) { return fbf::alloc(size, kWide); },
     plain_free},
    {"near", [](size_t size) { return fbf::alloc_near(size, &size); },
     plain_free},
    {"realloc", [](size_t size) { return fbf::realloc(nullptr, size); },
     plain_free},
    {"batch",
     [](size_t size) {
       void* block = nullptr;
       return fbf::alloc_batch(size, &block, 1) == 1 ? block : nullptr;
     },
     [](void* block, size_t) { fbf::free_batch(&block, 1); }},
    {"allocator",
     [](size_t size) __attribute__((flatten)) -> void* {
       return allocator<char>().allocate(size);
     },
     sized_free},
    {"resource", [](size_t size) { return memory_resource()->allocate(size); },
     [](void* block, size_t size) {
       memory_resource()->deallocate(block, size);
     }},
    {"fbf_malloc", [](size_t size) { return fbf_malloc(size); }, c_free},
    {"fbf_calloc", [](size_t size) { return fbf_calloc(1, size); }, c_free},
    {"malloc", [](size_t size) { return std::malloc(size); }, libc_free},
    {"calloc", [](size_t size) { return std::calloc(1, size); }, libc_free},
    {"libc_realloc", [](size_t size) { return std::realloc(nullptr, size); },
     libc_free},
    {"posix_memalign",
     [](size_t size) {
       void* block = nullptr;
       return posix_memalign(&block, 64, size) == 0 ? block : nullptr;
     },
     libc_free},
    {"new", [](size_t size) { return operator new(size); },
     [](void* block, size_t) { operator delete(block); }},
    {"new[]", [](size_t size) { return operator new[](size, std::nothrow); },
     [](void* block, size_t) { operator delete[](block); }},
};

}  // namespace fbf::test

#endif  // FBF_LIB_WATCH_TEST_APIS_H_

// These tests run on the real library too, which shows that they ask for no
// more than it gives.

#ifndef FBF_LIB_STAND_IN_TEST_ON_FBF_H_
#define FBF_LIB_STAND_IN_TEST_ON_FBF_H_

#include <dlfcn.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>

namespace fbf::test {

inline bool expects_fbf() { return std::getenv("ON_FBF") != nullptr; }

template <class Result, class... Args>
Result call_by_name(const char* name, Args... args) {
  return reinterpret_cast<Result (*)(Args...)>(dlsym(RTLD_DEFAULT, name))(
      args...);
}

inline bool is_on_fbf(const void* block) {
  return dlsym(RTLD_DEFAULT, "fbf_owns") != nullptr &&
         call_by_name<bool>("fbf_owns", block);
}

inline bool is_aligned(const void* block, size_t alignment) {
  return block != nullptr &&
         reinterpret_cast<uintptr_t>(block) % alignment == 0;
}

// Slots, runs and mappings, on both sides of each boundary.
constexpr size_t kSizes[] = {
    1,     24,     130,    3840,    4096,           4161,
    65536, 131072, 131137, 1 << 20, (16 << 20) + 1, 257 << 20};

}  // namespace fbf::test

#endif  // FBF_LIB_STAND_IN_TEST_ON_FBF_H_

#ifndef FBF_STRESS_SLOW_CALLS_H_
#define FBF_STRESS_SLOW_CALLS_H_

#include <cstddef>

#include "lib/api/backend.h"

namespace fbf::stress {

// How many calls of `body` the quick paths decline: speed,
// without a clock. No other thread may call fbf meanwhile.
template <class Body>
size_t count_slow_calls(Body body) {
  static size_t calls;
  internal::Backend counting = internal::kOwnBackend;
  counting.alloc = [](size_t size, size_t alignment) noexcept {
    ++calls;
    return internal::kOwnBackend.alloc(size, alignment);
  };
  counting.free = [](void* block) noexcept {
    ++calls;
    internal::kOwnBackend.free(block);
  };
  counting.alloc_zeroed = [](size_t size) noexcept {
    ++calls;
    return internal::kOwnBackend.alloc_zeroed(size);
  };
  counting.resize = [](void* block, size_t size, size_t alignment) noexcept {
    ++calls;
    return internal::kOwnBackend.resize(block, size, alignment);
  };
  counting.usable_size = [](const void* block) noexcept {
    ++calls;
    return internal::kOwnBackend.usable_size(block);
  };
  calls = 0;
  fbf_backend_v1 = &counting;
  body();
  fbf_backend_v1 = &internal::kOwnBackend;
  return calls;
}

}  // namespace fbf::stress

#endif  // FBF_STRESS_SLOW_CALLS_H_

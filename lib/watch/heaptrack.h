// Tells heaptrack of blocks, through the functions that its preloaded library
// has for custom allocators.

#ifndef FBF_LIB_WATCH_HEAPTRACK_H_
#define FBF_LIB_WATCH_HEAPTRACK_H_

#include <cstddef>

#include "lib/os/thread_flags.h"

#pragma GCC visibility push(default)
extern "C" {
__attribute__((weak)) void heaptrack_malloc(void* block, size_t size);
__attribute__((weak)) void heaptrack_free(void* block);
}
#pragma GCC visibility pop

namespace fbf::internal::heaptrack {

inline bool is_running() { return &heaptrack_malloc != nullptr; }

// Set while a call comes from one of heaptrack's own wrappers, which reports
// the new block itself.
inline bool& is_in_wrapper() { return thread_flags.is_in_heaptrack_wrapper; }

class WrapperScope {
 public:
  explicit WrapperScope(bool is_wrapped) { is_in_wrapper() = is_wrapped; }
  WrapperScope(const WrapperScope&) = delete;
  WrapperScope& operator=(const WrapperScope&) = delete;
  ~WrapperScope() { is_in_wrapper() = before_; }

 private:
  bool before_ = is_in_wrapper();
};

inline void report_alloc(void* block, size_t size) {
  if (is_running() && !is_in_wrapper()) heaptrack_malloc(block, size);
}

// heaptrack ignores a block that it has already seen freed.
inline void report_free(void* block) {
  if (is_running() && !is_in_wrapper()) heaptrack_free(block);
}

}  // namespace fbf::internal::heaptrack

#endif  // FBF_LIB_WATCH_HEAPTRACK_H_

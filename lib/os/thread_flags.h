// Each thread's single bytes. Apart, each would be padded to a word of static
// TLS, of which all the plugins of a process share some 1,600 bytes.

#ifndef FBF_LIB_OS_THREAD_FLAGS_H_
#define FBF_LIB_OS_THREAD_FLAGS_H_

#include <cstdint>

#include "fbf/internal/config.h"

namespace fbf::internal {

struct ThreadFlags {
  bool has_joined_fences;          // lib/os/fence.cc
  bool is_in_heaptrack_wrapper;    // lib/watch/heaptrack.h
  bool is_connecting_to_memcheck;  // lib/watch/memcheck_heap.cc
  uint8_t lane_plus_one;           // lib/pool/lane.h
};

extern __thread ThreadFlags thread_flags FBF_STATIC_TLS;

}  // namespace fbf::internal

#endif  // FBF_LIB_OS_THREAD_FLAGS_H_

// What Memcheck is told about a pool's slots. Without it, nothing here acts.
//
// A pool is known by a key, the address of its store. Memcheck learns of it
// with its first slot.

#ifndef FBF_LIB_POOL_MEMCHECK_POOL_H_
#define FBF_LIB_POOL_MEMCHECK_POOL_H_

#include <cstddef>

#include "lib/os/memcheck.h"

namespace fbf::internal::pool::memcheck_pool {

using memcheck::ask;
using memcheck::Request;

inline bool is_known(const void* key) {
  return memcheck::is_running() && ask(Request::kPoolExists, key) != 0;
}

inline void on_alloc(const void* key, bool in_buffer, void* slot, size_t size) {
  // The leak check stops at slots that overlap, unless the outer pool has this
  // flag. A slot may well be another pool's buffer.
  constexpr int kHoldsOtherPools = 2;
  if (!memcheck::is_running()) return;
  if (!is_known(key)) {
    ask(Request::kCreatePool, key, 0, false, in_buffer ? 0 : kHoldsOtherPools);
  }
  ask(Request::kPoolAlloc, key, slot, size);
}

inline void on_free(const void* key, void* slot) {
  if (memcheck::is_running()) ask(Request::kPoolFree, key, slot);
}

// All the slots are freed.
inline void forget(const void* key) {
  if (!is_known(key)) return;
  ask(Request::kTrimPool, key, 0, 0);
  ask(Request::kDestroyPool, key);
}

inline void on_move(const void* key, const void* new_key) {
  forget(new_key);  // A pool that lay there may never have been destroyed.
  if (is_known(key)) ask(Request::kMovePool, key, new_key);
}

}  // namespace fbf::internal::pool::memcheck_pool

#endif  // FBF_LIB_POOL_MEMCHECK_POOL_H_

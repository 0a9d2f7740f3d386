#include "lib/os/thread_exit.h"

#include <pthread.h>

#include <cstdint>

#include "fbf/internal/atomic.h"

namespace fbf::internal::os {
namespace {

constexpr int64_t kNoKey = 0;
constexpr int64_t kUnloaded = -1;

// The pthread key plus one, or a constant above. Written by the first thread to
// make a key, and at unload. The release that installs a key pairs with the
// acquires that read it, and publishes libc's record of the key.
Atomic<int64_t> stored_key;

int64_t install_key(void (*callback)(void*)) {
  pthread_key_t key = 0;
  if (pthread_key_create(&key, callback) != 0) return kNoKey;
  int64_t found = kNoKey;
  if (stored_key.compare_exchange_strong(found, key + 1, kAcqRel, kAcquire)) {
    return key + 1;
  }
  pthread_key_delete(key);
  return found;
}

// After dlclose() the callback's code is gone, so no thread may still call it.
// The priority puts this after the destructors that can start a heap.
__attribute__((destructor(101))) void delete_key() {
  const int64_t stored = stored_key.exchange(kUnloaded, kAcquire);
  if (stored > 0) pthread_key_delete(static_cast<pthread_key_t>(stored - 1));
}

}  // namespace

void call_at_thread_exit(void (*callback)(void*), void* argument) noexcept {
  int64_t stored = stored_key.load(kAcquire);
  if (stored == kNoKey) stored = install_key(callback);
  if (stored > 0) {
    pthread_setspecific(static_cast<pthread_key_t>(stored - 1), argument);
  }
}

}  // namespace fbf::internal::os

// Tells the sanitizers what fbf does with memory.
//
// Their runtimes are found through weak symbols when the program runs, so a
// library built without a sanitizer serves a program built with one. Each call
// does nothing when its runtime is absent.

#ifndef FBF_LIB_OS_SANITIZER_H_
#define FBF_LIB_OS_SANITIZER_H_

#include <cstddef>
#include <cstdint>
#include <cstring>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {
__attribute__((weak)) void __asan_poison_memory_region(const volatile void*,
                                                       size_t);
__attribute__((weak)) void __asan_unpoison_memory_region(const volatile void*,
                                                         size_t);
__attribute__((weak)) int __asan_address_is_poisoned(const volatile void*);
__attribute__((weak)) void* __asan_region_is_poisoned(void*, size_t);
__attribute__((weak)) const char* __asan_locate_address(void*, char*, size_t,
                                                        void**, size_t*);
__attribute__((weak)) void __lsan_register_root_region(const void*, size_t);
__attribute__((weak)) void __lsan_unregister_root_region(const void*, size_t);
__attribute__((weak)) void __tsan_acquire(void*);
__attribute__((weak)) void __tsan_release(void*);
__attribute__((weak)) void AnnotateIgnoreWritesBegin(const char*, int);
__attribute__((weak)) void AnnotateIgnoreWritesEnd(const char*, int);
}
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

#if defined(__SANITIZE_THREAD__)
#define FBF_BUILT_WITH_TSAN
#elif defined(__SANITIZE_ADDRESS__)
#define FBF_BUILT_WITH_ASAN
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define FBF_BUILT_WITH_TSAN
#elif __has_feature(address_sanitizer)
#define FBF_BUILT_WITH_ASAN
#endif
#endif

namespace fbf::internal::sanitizer {

inline bool checks_addresses() {
  return &__asan_poison_memory_region != nullptr;
}

// Whether ThreadSanitizer runs but cannot see fbf's atomics. Where it can, they
// must order the hand-over themselves, so that it checks them too.
inline bool misses_our_atomics() {
#ifdef FBF_BUILT_WITH_TSAN
  return false;
#else
  return &__tsan_acquire != nullptr;
#endif
}

// Whether every allocation and free has to be announced.
inline bool watches_blocks() {
  // LeakSanitizer alone counts too: the malloc replacement forwards to it from
  // the slow paths.
  return checks_addresses() || misses_our_atomics() ||
         &__lsan_register_root_region != nullptr;
}

inline void poison(const void* start, size_t bytes) {
  if (checks_addresses()) __asan_poison_memory_region(start, bytes);
}
inline void unpoison(const void* start, size_t bytes) {
  if (checks_addresses()) __asan_unpoison_memory_region(start, bytes);
}

// One byte of shadow stands for this many, and is not updated atomically.
constexpr size_t kShadowed = 8;

inline const char* shadow_floor(const void* address) {
  return static_cast<const char*>(address) -
         reinterpret_cast<uintptr_t>(address) % kShadowed;
}
inline const char* shadow_ceiling(const void* address, size_t offset = 0) {
  return shadow_floor(static_cast<const char*>(address) + offset + kShadowed -
                      1);
}

// For a slot whose neighbours belong to other threads: a byte of shadow that
// two slots share is only ever cleared.
inline void poison_shared(const void* slot, size_t bytes) {
  const char* const start = shadow_ceiling(slot);
  const char* const end = shadow_floor(static_cast<const char*>(slot) + bytes);
  if (start < end) poison(start, static_cast<size_t>(end - start));
}
inline void unpoison_shared(const void* slot, size_t bytes) {
  const char* const start = shadow_floor(slot);
  unpoison(start, static_cast<size_t>(shadow_ceiling(slot, bytes) - start));
}

// Whether `address` is in a live block of AddressSanitizer's own malloc.
inline bool in_its_heap(const void* address) {
  void* const byte = const_cast<void*>(address);
  return checks_addresses() && byte != nullptr &&
         __asan_region_is_poisoned(byte, 1) == nullptr &&
         std::strcmp(__asan_locate_address(byte, nullptr, 0, nullptr, nullptr),
                     "heap") == 0;
}

// What a thread did before release(key) happens before what another does after
// acquire(key).
inline void release(void* key) {
  if (misses_our_atomics()) __tsan_release(key);
}
inline void acquire(void* key) {
  if (misses_our_atomics()) __tsan_acquire(key);
}

// A ThreadSanitizer that misses fbf's atomics still sees its calls to memset()
// and mmap(), and would take them for races. This hides them while it lives.
class Unobserved {
 public:
  Unobserved() {
    if (misses_our_atomics()) AnnotateIgnoreWritesBegin(__FILE__, __LINE__);
  }
  ~Unobserved() {
    if (misses_our_atomics()) AnnotateIgnoreWritesEnd(__FILE__, __LINE__);
  }
  Unobserved(const Unobserved&) = delete;
  Unobserved& operator=(const Unobserved&) = delete;
};

// Makes LeakSanitizer follow the pointers stored in a mapping.
inline void add_roots(const void* start, size_t bytes) {
  if (&__lsan_register_root_region != nullptr) {
    __lsan_register_root_region(start, bytes);
  }
}

}  // namespace fbf::internal::sanitizer

#endif  // FBF_LIB_OS_SANITIZER_H_

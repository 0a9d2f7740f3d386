// AddressSanitizer and ThreadSanitizer bring a malloc of their own, and crash
// if it is replaced. Built with either, this layer is empty.

#ifndef FBF_LIB_MALLOC_WANTED_H_
#define FBF_LIB_MALLOC_WANTED_H_

#ifdef __has_feature
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define FBF_REPLACEMENT_WANTED 0
#endif
#elif defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define FBF_REPLACEMENT_WANTED 0
#endif

#ifndef FBF_REPLACEMENT_WANTED
#define FBF_REPLACEMENT_WANTED 1
#endif

#endif  // FBF_LIB_MALLOC_WANTED_H_

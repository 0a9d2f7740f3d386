// These sanitizers bring a malloc of their own, and call it before code that
// they have instrumented can run. Built with one, this layer is empty.
// dispatch.h deals with those that show only at run time.

#ifndef FBF_LIB_MALLOC_WANTED_H_
#define FBF_LIB_MALLOC_WANTED_H_

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_HWADDRESS__) || \
    defined(__SANITIZE_THREAD__)
#define FBF_REPLACEMENT_WANTED 0
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(hwaddress_sanitizer) || \
    __has_feature(thread_sanitizer) || __has_feature(memory_sanitizer)
#define FBF_REPLACEMENT_WANTED 0
#endif
#endif

#ifndef FBF_REPLACEMENT_WANTED
#define FBF_REPLACEMENT_WANTED 1
#endif

#endif  // FBF_LIB_MALLOC_WANTED_H_

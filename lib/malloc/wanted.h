// AddressSanitizer and ThreadSanitizer bring a malloc of their own, and crash
// if it is replaced. Built with either, this layer is empty.

#ifndef FBF_LIB_MALLOC_WANTED_H_
#define FBF_LIB_MALLOC_WANTED_H_

#include "lib/os/sanitizer.h"

#if defined(FBF_BUILT_WITH_ASAN) || defined(FBF_BUILT_WITH_TSAN)
#define FBF_REPLACEMENT_WANTED 0
#else
#define FBF_REPLACEMENT_WANTED 1
#endif

#endif  // FBF_LIB_MALLOC_WANTED_H_

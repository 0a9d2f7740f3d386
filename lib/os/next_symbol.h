// Finds a function that fbf's replacement, or some other, hides.

#ifndef FBF_LIB_OS_NEXT_SYMBOL_H_
#define FBF_LIB_OS_NEXT_SYMBOL_H_

#include <dlfcn.h>

// Before glibc 2.34 these are in libdl, which fbf does not ask for.
#pragma weak dlsym
#ifdef __GLIBC__
#pragma weak dlvsym
#endif

namespace fbf::internal::os {

// The definition that follows this copy of fbf in the loader's order, or null.
inline void* next_symbol(const char* name) {
  return &dlsym != nullptr ? dlsym(RTLD_NEXT, name) : nullptr;
}

// The C library's definition of one of its oldest functions, or null.
inline void* libc_symbol(const char* name) {
#ifdef __GLIBC__
  // The version passes over any further replacement.
#if defined(__x86_64__)
  const char* const oldest = "GLIBC_2.2.5";
#else
  const char* const oldest = "GLIBC_2.17";
#endif
  return &dlvsym != nullptr ? dlvsym(RTLD_NEXT, name, oldest) : nullptr;
#else
  return next_symbol(name);
#endif
}

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_NEXT_SYMBOL_H_

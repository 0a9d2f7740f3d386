// How the replacement's functions are declared.

#ifndef FBF_LIB_MALLOC_LINKAGE_H_
#define FBF_LIB_MALLOC_LINKAGE_H_

#include <cstdlib>  // For __GLIBC__.

#include "fbf/internal/config.h"

// Weak, so that a program's own definition wins in a static link too, and so
// that no compiler inlines a call that has to reach that definition. Nor may a
// linker, since a coroutine would then keep the addresses of one thread's
// state.
#define FBF_REPLACEABLE FBF_EXPORT __attribute__((weak, noinline))

// For the busiest functions, whose time otherwise varies by a tenth with where
// the linker happens to put them.
#define FBF_HOT __attribute__((aligned(64)))

#ifndef __clang__
// The sized forms of operator delete are in another file than the plain ones.
#pragma GCC diagnostic ignored "-Wsized-deallocation"
#endif

// A definition has to match the C library's header, and musl's say nothing of
// exceptions.
#ifdef __GLIBC__
#define FBF_LIBC_NOEXCEPT noexcept
#else
#define FBF_LIBC_NOEXCEPT
#endif

#endif  // FBF_LIB_MALLOC_LINKAGE_H_

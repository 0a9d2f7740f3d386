#!/bin/bash
# The library builds on musl, and the replacement serves threads there, preloaded and static.
source bazel/consumers/common.sh

# Debian has no C++ library for musl. The host's headers do, once they are told that there is no
# glibc, and the replacement for C programs links none of it.
mkdir "$work/bits"
{
  echo '#pragma once'
  echo '#define __GLIBC_PREREQ(...) 0'
  echo '#include_next <bits/c++config.h>'
  printf '#undef %s\n' __GLIBC_PREREQ \
    _GLIBCXX_USE_PTHREAD_{COND_CLOCKWAIT,MUTEX_CLOCKLOCK,RWLOCK_CLOCKLOCK}
  echo '#define __locale_t locale_t'
} >"$work/bits/c++config.h"
version=$(g++ -dumpversion)
cat >"$work/toolchain.cmake" <<END
set(CMAKE_CXX_FLAGS_INIT "-specs /usr/lib/$(uname -m)-linux-musl/musl-gcc.specs -I$work \\
  -isystem /usr/include/c++/$version -isystem /usr/include/$(g++ -dumpmachine)/c++/$version \\
  -O1 -Wall -Wextra -Werror")
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
END
cmake -S . -B "$work/build" -DCMAKE_TOOLCHAIN_FILE="$work/toolchain.cmake" -DCMAKE_BUILD_TYPE=None
cmake --build "$work/build" --parallel "$(nproc)"

whole=("-Wl,--whole-archive,$work/build/libfbf_malloc_c.a,--no-whole-archive")
program=(-I. -fPIC -fno-builtin -pthread lib/malloc/test/threads_test.c)
musl-gcc -shared "${whole[@]}" -Wl,--version-script=lib/malloc/exports.lds,-z,defs \
  -Wl,--eh-frame-hdr -o "$work/libfbf_malloc_c.so"
musl-gcc "${program[@]}" -o "$work/dynamic"
musl-gcc "${program[@]}" -static "${whole[@]}" -o "$work/static"

# The program checks that each block is fbf's.
check() {
  local report
  report=$(FBF_STATS=1 "$@" 2>&1) || fail "$*: $report"
  [[ $report == *'bytes live'* ]] || fail "$* has no exit report"
}
check env LD_PRELOAD="$work/libfbf_malloc_c.so" "$work/dynamic"
check "$work/static"

# The profiler finds musl's unwind tables as it does an old glibc's: without the loader's lock.
! nm --dynamic "$work/libfbf_malloc_c.so" | grep dl_iterate_phdr || fail 'a sample can hang a child'
musl-gcc -O1 -fno-builtin lib/profile/test/holder.c -Wl,--eh-frame-hdr -o "$work/holder"
FBF_PROFILE=$work/profile LD_PRELOAD=$work/libfbf_malloc_c.so "$work/holder"
grep -Eq '] @( 0x[0-9a-f]+){3}' "$work"/profile.*.heap || fail 'the profile has no stack'

# musl has no static TLS for plugins. One that embeds fbf is refused, unless it is there at start-up.
musl-gcc lib/malloc/test/loader.c -o "$work/loader"
[[ $("$work/loader" "$work/libfbf_malloc_c.so") == *'initial-exec TLS'* ]] || fail 'musl has changed its ways'
expect '1 loaded' env LD_PRELOAD="$work/libfbf_malloc_c.so" "$work/loader" "$work/libfbf_malloc_c.so"

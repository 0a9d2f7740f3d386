#!/bin/bash
# A separate project takes fbf by FetchContent, find_package and pkg-config, static and shared.
source bazel/consumers/common.sh
source bazel/consumers/sanitized_replacement.sh

export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

# build FOLDER [OPTION...]
build() {
  cmake -S . -B "$@"
  cmake --build "$1"
  check_programs "$1"
  expect 'malloc: fbf, new: fbf' "$1/owner_replaced_c"
}

# Uses an installed fbf, from a folder other than the one it was installed to.
check_installed() {
  mv "$work/prefix" "$1"
  build "$1-user" -DCMAKE_PREFIX_PATH="$1"
  libdir=$(dirname "$(find "$1" -name pkgconfig)")
  fill_in cmake/pkg_config.sh | PKG_CONFIG_PATH=$libdir/pkgconfig sh -e
  expect '3 nodes on fbf' env LD_LIBRARY_PATH="$libdir" ./hello
  expect 'fbf' env LD_LIBRARY_PATH="$libdir" ./c_client
  expect 'replaced' env LD_LIBRARY_PATH="$libdir" ./unaware_replaced
  expect 'fbf' env LD_LIBRARY_PATH="$libdir" ./c_replaced
  needs_only_libc c_replaced
  expect 'fbf' ./switched
  PATH=$PATH:/sbin ldconfig -n "$libdir"
  [[ ! -e $libdir/libtbbmalloc.so.2 && ! -e $libdir/libjemalloc.so.2 ]] ||
    fail 'a real library is shadowed'
}

release
mkdir "$work/user"
cd "$work/user"
cp "$consumers"/programs/* "$consumers/cmake/CMakeLists.txt" .
cp -r "$consumers/cmake_c" c
fill_in cmake/fetch.cmake >fetch.cmake
# Some distributions link this way by default; it drops a library that no symbol asks for.
export LDFLAGS=-Wl,--as-needed

echo '-- FetchContent, static'
build fetched -DFETCH=ON -DFBF_INSTALL=ON
expect 'malloc: fbf, new: fbf' fetched/owner_static
expect 'replaced' fetched/unaware_static

echo '-- find_package and pkg-config, static'
cmake --install fetched --prefix "$work/prefix"
check_installed "$work/static"
expect 'replaced' "$work/static-user/unaware_static"

echo '-- a project in C alone'
cmake -S c -B c-fetched -DFETCH=ON
cmake -S c -B c-found -DCMAKE_PREFIX_PATH="$work/static"
cmake --build c-found
expect 'fbf' c-found/c_client
expect 'fbf' c-found/c_client_replaced
expect 'fbf' c-found/c_only
needs_only_libc c-found/c_only

echo '-- the static replacement under each sanitizer with a heap'
check_sanitizers "$libdir"

echo '-- find_package and pkg-config, shared'
fill_in cmake/install.sh | sh -e
check_installed "$work/shared"
check_shared_objects "$libdir" fetched/unaware

# shellcheck shell=bash
# shellcheck disable=SC2154  # common.sh sets $work.
# Linking the replacement leaves each sanitizer working. Part of cmake_test.sh, whose build it reuses.

# check_sanitizer COMPILER SANITIZER BUG REPORT INPUT...
check_sanitizer() {
  local program=buggy-$1-$2
  "$1" -std=c++17 -fsanitize="$2" -fno-builtin -I"$work/fbf" -I"$work/fbf/include" buggy.cc \
    "${@:5}" -o "$program"
  expect 'done' "./$program"
  ! ASAN_OPTIONS=symbolize=0 LSAN_OPTIONS=symbolize=0 MSAN_OPTIONS=symbolize=0 \
    "./$program" "$3" >/dev/null 2>"$program.log" || fail "$program misses its $3"
  grep -q "$4" "$program.log" || fail "$program: $(cat "$program.log")"
}

# check_sanitizers FOLDER: the folder holds static libraries, built without a sanitizer.
check_sanitizers() {
  local replacement=("-Wl,--whole-archive,$1/libfbf_malloc.a,--no-whole-archive")
  check_sanitizer g++ leak leak 'detected memory leaks' "${replacement[@]}" &
  check_sanitizer clang++-19 leak leak 'detected memory leaks' "${replacement[@]}" -fuse-ld=lld-19
  wait $!
  check_sanitizer g++ address overrun 'heap-buffer-overflow' "${replacement[@]}" &
  # Here the replacement is built with the sanitizer, as in a project that includes fbf.
  check_sanitizer clang++-19 memory unset 'use-of-uninitialized-value' \
    "$work"/fbf/lib/malloc/malloc.cc "$1/libfbf.a"
  wait $!
}

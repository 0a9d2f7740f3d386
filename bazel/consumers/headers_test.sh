#!/bin/bash
# The public headers compile without a warning in every mode that they promise.
source bazel/consumers/common.sh

check() { "$@" -Iinclude -Wall -Wextra -Wpedantic -Wshadow -Werror -fsyntax-only || fail "$*"; }

# Alone, so that none leans on what another includes.
for header in include/fbf/*.h; do
  check g++ -std=c++17 -include "$header" -xc++ /dev/null
done

for compiler in g++ clang++-19; do
  for standard in c++17 c++20; do
    check "$compiler" -std="$standard" "$consumers/programs/templates.cc" &
    check "$compiler" -std="$standard" -fno-exceptions -fno-rtti "$consumers/programs/templates.cc"
    wait $!
  done
done

for compiler in gcc clang-19; do
  check "$compiler" -std=c11 "$consumers/programs/c_client.c"
done

for missing in __linux__ __LP64__ "__$(uname -m)__"; do
  errors=$(g++ -std=c++17 -Iinclude -U"$missing" -E include/fbf/fbf.h 2>&1 >/dev/null || true)
  [[ $errors == *'fbf supports only'* ]] || fail "no clear error without $missing"
done

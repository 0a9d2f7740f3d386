#!/bin/bash
# The public headers compile without a warning in every mode that they promise.
source bazel/consumers/common.sh

check() { "$@" -Iinclude -Wall -Wextra -Wpedantic -Wshadow -Werror -fsyntax-only || fail "$*"; }

# Alone, so that none leans on what another includes.
jobs=()
for header in include/fbf/*.h; do
  check g++ -std=c++17 -include "$header" -xc++ /dev/null &
  jobs+=($!)
done
for job in "${jobs[@]}"; do wait "$job"; done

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

errors=$(g++ -std=c++17 -Iinclude -include fbf/compact.h -fsyntax-only -xc++ - 2>&1 \
  <<<'void f(std::vector<int>& v) { fbf::compact(v); }' | grep error: || true)
[[ $errors == *'fbf::compact() needs'* && $errors != *$'\n'* ]] ||
  fail "no clear error from compact() on a vector: $errors"

refused() { [[ $("$@" -Iinclude 2>&1) == *'fbf supports only'* ]] || fail "no clear error from $*"; }

# -MG carries on without the system headers of the other platform.
for target in i686-linux-gnu x86_64-linux-gnux32 riscv64-linux-gnu arm64-apple-macos x86_64-windows; do
  for header in c_api.h fbf.h pool.h; do
    refused clang++-19 --target="$target" -std=c++17 -nostdinc -M -MG -xc++ "include/fbf/$header"
  done
done

#!/bin/bash
# A program built with a sanitizer gets right answers from a library built without one.
source bazel/consumers/common.sh

# check COMPILER SANITIZER SUITES
check() {
  "$1" -std=c++17 -fsanitize="$2" -I. -Iinclude lib/api/sanitizers_test.cc \
    -Lbazel-bin -Wl,-rpath,"$PWD/bazel-bin" -lfbf -lgtest_main -lgtest -o "$work/$2"
  "$work/$2" --gtest_filter="$3" | tee "$work/$2.log"
  # A case skips itself if it finds no sanitizer.
  ! grep -q SKIPPED "$work/$2.log" || fail "no $2 sanitizer was found"
}

bazel build //:libfbf.so //:libfbf_malloc_c.so
check g++ address 'Asan*' &
check clang++-19 thread 'Tsan*'
wait $!

# RealtimeSanitizer has no heap, and passes malloc on. Clang 19 has its runtime, but no flag for it.
runtime=$(clang-19 -print-resource-dir)/lib/linux/libclang_rt.rtsan-$(uname -m).a
clang++-19 "$consumers/programs/unaware.cc" -rdynamic -Wl,--whole-archive,"$runtime",--no-whole-archive \
  -Lbazel-bin -Wl,-rpath,"$PWD/bazel-bin",--no-as-needed -lfbf_malloc_c -o "$work/realtime"
expect 'replaced' timeout 60 "$work/realtime"

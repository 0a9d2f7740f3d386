#!/bin/bash
# Coroutines may change threads, with both compilers on both architectures, however they are told
# to reach thread-local variables.
source bazel/consumers/common.sh

program=(-std=c++17 -O2 -pthread -I. -Iinclude stress/hazards/fiber_test.cc)

# check LIBRARY_FOLDER RUNNER COMPILER [FLAG...]
check() {
  "${@:3}" "${program[@]}" -L"$1" -Wl,-rpath,"$1" -lfbf -o "$work/fiber"
  $2 "$work/fiber" || fail "${*:3}"
}

for config in '' --config=aarch64; do
  # shellcheck disable=SC2086  # It may be empty.
  bazel build $config --symlink_prefix="$work/bazel$config-" --build_tag_filters= //:libfbf.so
done

if [[ $(uname -m) == x86_64 ]]; then
  for compiler in g++ clang++-19; do
    check "$work/bazel-bin" env "$compiler" -mno-tls-direct-seg-refs
    check "$work/bazel-bin" env "$compiler" -masm=intel -fPIC
  done
fi
emulated=("$work/bazel--config=aarch64-bin" 'qemu-aarch64 -L /usr/aarch64-linux-gnu')
check "${emulated[@]}" aarch64-linux-gnu-g++
check "${emulated[@]}" clang++-19 --target=aarch64-linux-gnu -fuse-ld=lld-19

# Link-time optimisation sees the library's own functions too, and not the name in assembly.
cmake -S . -B "$work/lto" -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_CXX_FLAGS=-flto=thin \
  -DCMAKE_AR="$(command -v llvm-ar-19)" -DCMAKE_RANLIB="$(command -v llvm-ranlib-19)" \
  -DCMAKE_EXE_LINKER_FLAGS=-fuse-ld=lld-19
cmake --build "$work/lto" --parallel "$(nproc)" --target fbf
check "$work/lto" env clang++-19 -flto=thin -fuse-ld=lld-19 -mno-tls-direct-seg-refs

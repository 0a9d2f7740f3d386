#!/bin/bash
# Runs the named stages, or the two quick ones, and ends with the totals. A failure stops no later stage.
set -euo pipefail
source bazel/common.sh

passed=0
failed=0
report=()
failures=()
outputs=$(mktemp -d)
log=$outputs/bazel
trap 'rm -rf "$outputs"' EXIT

# record NAME PASSED FAILED
record() {
  passed=$((passed + $2))
  failed=$((failed + $3))
  report+=("$(printf '%-48s %3d ok %3d bad %4d s' "$1" "$2" "$3" "$SECONDS")")
  SECONDS=0
}

# Keeps the lines of the log that tell what failed, which later stages would scroll away.
note_failures() {
  local lines
  lines=$(grep -A 6 -E '^(FAIL|TIMEOUT|ERROR|SUMMARY)|: (Failure|error)|FAULT|Assertion' "$log" |
    grep -v -E '^\[ *(RUN|OK|[0-9]+ /)|^$' | sed -n '1,30p' | cut -c 1-200) || return 0
  failures+=('' "== Failed in $1" "$lines")
}

# bazel_test NAME [FLAG...]: counts test targets. Any other error of Bazel's is one failure.
bazel_test() {
  echo "== $1"
  local status=0 good total
  # One job more than there are cores fills the time that tests sleep and sandboxes are set up.
  bazel test --keep_going --show_progress_rate_limit=10 --jobs="$(($(nproc) + 1))" \
    --local_cpu_resources="$(($(nproc) + 1))" "${@:2}" //... 2>&1 | tee "$log" || status=$?
  good=$(grep -c '^//.* PASSED' "$log" || true)
  total=$(sed -n 's/.*Executed [0-9]* out of \([0-9]*\) test.*/\1/p' "$log" | tail -n 1)
  record "$1" "$good" $((status == 0 ? 0 : total > good ? total - good : 1))
  ((status == 0)) || note_failures "$1"
}

stage_gcc() {
  need_tests
  bazel_test 'GCC, optimised'
}

stage_tsan() {
  need_tests clang-19 libclang-rt-19-dev llvm-19
  # ThreadSanitizer needs at most 28 bits of address randomisation. On kernels that use more it
  # restarts itself with none, which a container's system call filter may forbid.
  setarch -R true 2>/dev/null ||
    echo 'If ThreadSanitizer cannot start, run on the host: sysctl vm.mmap_rnd_bits=28' >&2
  bazel_test 'Clang, ThreadSanitizer' --config=tsan
}

stage_asan() {
  need_tests clang-19 libclang-rt-19-dev lld-19 llvm-19
  bazel_test 'Clang, AddressSanitizer and UBSan' --config=asan
}

stage_libcxx() {
  need_tests clang-19 libc++-19-dev libc++abi-19-dev
  bazel_test 'Clang, libc++' --config=libcxx
}

stage_platforms() {
  need_tests g++-aarch64-linux-gnu lld qemu-user
  [[ $(uname -m) != x86_64 ]] || bazel_test 'x86-64, baseline CPU' --config=baseline
  bazel_test 'AArch64, 4 KiB pages' --config=aarch64
  bazel_test 'AArch64, 16 KiB pages, 39-bit addresses' --config=aarch64 \
    --test_env=QEMU_PAGESIZE=16384 --test_env=QEMU_RESERVED_VA=512G
  bazel_test 'AArch64, 64 KiB pages' --config=aarch64 --test_env=QEMU_PAGESIZE=65536
}

# Leaves the script's output, and a line with its status and seconds, in $outputs.
run_consumer() {
  local status=0
  SECONDS=0
  "$1" >"$outputs/${1##*/}" 2>&1 || status=$?
  echo "$status $SECONDS" >"$outputs/${1##*/}.result"
}

# Much of each script runs on one core, so they run two at a time.
stage_consumers() {
  need_tests clang-19 cmake g++-aarch64-linux-gnu libclang-rt-19-dev lld lld-19 llvm-19 make \
    musl-tools qemu-user
  local script output status scripts=(bazel/consumers/*_test.*)
  echo '== Consumers'
  export -f run_consumer
  # shellcheck disable=SC2016  # The inner shell expands it.
  printf '%s\0' "${scripts[@]}" |
    outputs=$outputs xargs -0 -n 1 -P 2 bash -c 'run_consumer "$1"' run_consumer
  for script in "${scripts[@]}"; do
    output=$outputs/${script##*/}
    read -r status SECONDS <"$output.result"
    record "$script" $((status == 0)) $((status != 0))
    ((status != 0)) || continue
    cat "$output"
    failures+=('' "== Failed in $script" "$(tail -n 15 "$output")")
  done
}

stages=(gcc tsan asan libcxx platforms consumers)
(($#)) || set -- gcc tsan
[[ $* != all ]] || set -- "${stages[@]}"
for stage; do
  declare -F "stage_$stage" >/dev/null || {
    echo "No stage is called '$stage'. Choose from: ${stages[*]}, or all" >&2
    exit 2
  }
done
for stage; do "stage_$stage"; done

printf '%s\n' "${failures[@]}" '' "${report[@]}" "$passed passed, $failed failed"
((failed == 0))

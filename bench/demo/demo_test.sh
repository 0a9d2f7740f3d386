#!/bin/bash
# Checks the demo's answers and errors, not its speed.
set -euo pipefail
demo=$(realpath "$1")
export BUILD_WORKING_DIRECTORY=$TEST_TMPDIR

# expect STATUS TEXT ARGUMENT...
expect() {
  local output status=0
  output=$("$demo" --nodes=2000 --values=4000 --repetitions=1 "${@:3}" 2>&1) || status=$?
  if [[ $status != "$1" || $output != *"$2"* ]]; then
    printf 'expected status %s and "%s", got status %s and:\n%s\n' "$1" "$2" "$status" "$output"
    exit 1
  fi
}

printf 'The cat, the DOG and the bird.\nA dog; naïve 42' >"$TEST_TMPDIR/short.txt"
expect 0 '11 words: 6 erased, 2 kept, top count 3' short.txt

# 1 to 3000 appear twice, in halves that different threads count, and 3001 to 5000 once.
{ seq 3000 && seq 5000; } >"$TEST_TMPDIR/numbers.txt"
expect 0 '8000 words: 2000 erased, 3000 kept, top count 2' "$TEST_TMPDIR/numbers.txt"

expect 0 'MiB are live'
expect 0 'finished, 8 rows' short.txt
expect 0 'dropped by bad_alloc' short.txt

# The two maps show the same live bytes, and the second pins fewer.
expect 0 'Wrote heap_before.svg' --heap_maps=.
figure() { grep -om1 "data-$1='[0-9]*'" "$TEST_TMPDIR/heap_$2.svg" | tr -dc 0-9; }
(($(figure live before) == $(figure live after)))
(($(figure pinned before) > 4 * $(figure pinned after)))
expect 1 "cannot write $TEST_TMPDIR/missing/heap_before.svg" --heap_maps=missing

: >"$TEST_TMPDIR/empty.txt"
expect 1 'demo: empty.txt holds no words' empty.txt
expect 1 "demo: cannot read $TEST_TMPDIR/missing.txt: No such file or directory" missing.txt
expect 1 'Is a directory' .
expect 1 'at most one text file' short.txt short.txt
expect 1 'must be positive' --nodes=0

#!/bin/bash
# FBF_PROFILE on a program that knows nothing of fbf, and google-pprof on what it writes.
set -euo pipefail
holder=$(realpath lib/profile/test/holder)
static_holder=$(realpath lib/profile/test/static_holder)
replacement=$PWD/libfbf_malloc_c.so
cd "$TEST_TMPDIR"
trap 'echo "Failed at line $LINENO"; ls' ERR

# run [VARIABLE=VALUE...] COMMAND...
run() { env LD_PRELOAD="$replacement" "$@"; }

# numbers PREFIX: the files' names, less the prefix and the PID.
numbers() { printf '%s\n' "$1".* | cut -d. -f3- | sort | xargs; }

# complains PATTERN [VARIABLE=VALUE...] COMMAND...: succeeds, and prints that one line.
complains() {
  local message
  message=$(run "${@:2}" 2>&1)
  echo "$message"
  [[ $message == "fbf: "*$1* && $message != *$'\n'* ]]
}

run FBF_PROFILE=one FBF_PROFILE_SIGNAL=USR2 "$holder" signal
[[ $(numbers one) == "$(echo 000{1,2}.{heap,svg,txt})" ]]
grep -q '@ heap_v2/524288$' one.*.0001.heap
grep -q '</svg>' one.*.0001.svg
google-pprof --text "$holder" one.*.0002.heap | tee table
[[ $(awk '/_block/ && $1 > 47 && $1 < 53 { print $6 }' table | sort | xargs) == \
  'growing_block mixed_blocks small_blocks' ]]
awk '/freed_blocks|fbf/ { exit 1 } $6 == "main" && $4 > 145 { found = 1 } END { exit !found }' table
grep -q 'bytes live in' one.*.0001.txt
grep -Eq '^fbf: process [0-9]+ "holder"$' one.*.0001.txt
google-pprof --text --alloc_space "$holder" one.*.0002.heap | tee table
awk '$6 == "freed_blocks" && $1 > 45 { found = 1 } END { exit !found }' table

run FBF_PROFILE=inlined "$holder" inlined
[[ $(google-pprof --text "$holder" inlined.*.heap | sed -n 2p) == *guilty* ]]

run FBF_PROFILE=two FBF_PROFILE_SIGNAL=SIGUSR2 FBF_SAMPLE_INTERVAL=2M "$holder" fork
[[ $(numbers two) == "$(echo 0001.{heap,svg,txt}{,} 0002.{heap,svg,txt})" ]]
grep -q '@ heap_v2/2097152$' two.*.0002.heap

# A static program allocates while its C library is still starting.
FBF_PROFILE=static FBF_SAMPLE_INTERVAL=1 "$static_holder" quick
grep -E '] @( 0x[0-9a-f]+){3}' static.*.heap

# A process that is wholly asleep, and a second program under the same PID.
mkfifo input
# shellcheck disable=SC2016
LD_PRELOAD=$replacement FBF_PROFILE=asleep FBF_PROFILE_SIGNAL=USR2 \
  sh -c 'echo >ready; read -r _; exec "$0" quick' "$holder" <input &
exec 3>input
until [[ -e ready ]]; do sleep 0.01; done
kill -USR2 $!
until [[ -e asleep.$!.0001.txt ]]; do sleep 0.01; done
exec 3>&-
wait $!
[[ $(numbers asleep) == "$(echo 000{1,2}.{heap,svg,txt})" ]]

complains 'no such folder' FBF_PROFILE=missing/x FBF_PROFILE_SIGNAL=USR2 "$holder" signal
complains 'too long' FBF_PROFILE="$(printf '%02000d' 0)" FBF_PROFILE_SIGNAL=USR2 "$holder" signal
complains 'file size' FBF_PROFILE=limited prlimit --fsize=100 "$holder" quick
[[ $(echo limited.*) == 'limited.*' ]]
complains FBF_SAMPLE_INTERVAL=often FBF_SAMPLE_INTERVAL=often "$holder" quick
complains FBF_PROFILE_SIGNAL=SEGV FBF_PROFILE=bad FBF_PROFILE_SIGNAL=SEGV "$holder" quick
complains 'FBF_PROFILE is not set' FBF_PROFILE_SIGNAL=USR2 "$holder" quick

# There are more blocks than the table holds.
run FBF_PROFILE=full FBF_SAMPLE_INTERVAL=1 "$holder"
grep '^# fbf dropped [1-9][0-9]* samples of about [1-9]' full.*.heap

#!/bin/bash
# Memcheck finds each kind of bug, with the replacement absent, linked or preloaded. Callgrind
# changes nothing.
set -euo pipefail
here=lib/watch/test
replacement=$PWD/libfbf_malloc.so
log=$TEST_TMPDIR/log
trap 'cat "$log"' ERR

valgrind=(valgrind --quiet --log-file="$log" --read-inline-info=no)
"${valgrind[@]}" "$here/subject" memcheck
"${valgrind[@]}" "$here/replacing_subject" memcheck
LD_PRELOAD=$replacement "${valgrind[@]}" "$here/subject" memcheck
LD_PRELOAD=$replacement "${valgrind[@]}" --error-exitcode=1 sed -E 's/a(b|c)+/x/' <<<abc
"${valgrind[@]}" --tool=callgrind --callgrind-out-file=/dev/null "$here/subject" callgrind

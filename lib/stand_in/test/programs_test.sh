#!/bin/bash
# Debian's programs that link jemalloc or oneTBB, on the stand-ins.
set -euo pipefail
fbf=$PWD
cd "$TEST_TMPDIR"
trap 'echo "Failed at line $LINENO"' ERR

# compare STAND_IN COMMAND...: the output is the same, and fbf has served it.
compare() {
  "${@:2}" >expected
  FBF_STATS=1 LD_PRELOAD=$fbf/libfbf_$1.so "${@:2}" >actual 2>report
  [[ -s expected ]]
  cmp expected actual
  (($(sed -n 's/^fbf: .*(peak \([0-9]*\)).*/\1/p' report | sort -n | tail -n 1) > 100000))
}

# BIND allocates by mallocx(), rallocx() and sdallocx().
{
  printf '%s\n' '@ 60 SOA ns admin 1 60 60 60 60' '@ NS ns' 'ns A 192.0.2.1'
  seq -f 'host%g A 192.0.2.2' 20000
} >zone
compare jemalloc named-checkzone -i none -o - example.test zone

# toulbar2 allocates by operator new. This colours a ring of 41 with two colours.
{
  printf '%s\n' 'ring 41 2 41 100' "$(printf '2 %.0s' {1..41})"
  for node in {0..40}; do printf '%s\n' "2 $node $(((node + 1) % 41)) 0 2" '0 0 1' '1 1 1'; done
} >ring.wcsp
compare jemalloc bash -c 'toulbar2 ring.wcsp | grep -o "^Optimum: [0-9]*"'

# Flexbar runs a oneTBB pipeline.
for read in {1..2000}; do printf '>%s\nACGTACGTTTGACCAGTAGGCATCAGATCGGAAGAGC\n' "$read"; done >reads.fasta
compare tbbmalloc bash -c 'flexbar --version-check OFF --threads 2 --adapter-seq AGATCGGAAGAGC \
  --reads reads.fasta --target trimmed >/dev/null && sort trimmed.fasta'

# Redis is one program under several names. The package with this one starts no service.
ln -s "$(command -v redis-check-rdb)" redis-server
LD_PRELOAD=$fbf/libfbf_jemalloc.so ./redis-server --port 0 --unixsocket socket --save '' \
  --enable-debug-command yes >log &
trap 'kill $!' EXIT
ask() { redis-cli -s socket "$@" | tr -d '\r'; }
figure() { ask info memory | sed -n "s/^$1://p"; }
until [[ -S socket ]]; do kill -0 $! && sleep 0.05; done

# Each wait ends at the test's timeout if it has to.
ask debug populate 100000 key 1000
used=$(figure used_memory)
until ((10 * $(figure allocator_allocated) > 9 * used)); do sleep 0.05; done
((10 * $(figure allocator_allocated) < 11 * used))
((10 * $(figure allocator_active) < 12 * used))
[[ $(ask memory malloc-stats) == *'bytes live in'* ]]
ask flushall sync
until (($(figure allocator_resident) < used / 10)); do sleep 0.05; done
[[ $(ask memory purge) == OK ]]

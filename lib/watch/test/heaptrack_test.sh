#!/bin/bash
# heaptrack counts each block once, with the replacement absent, linked or preloaded.
set -euo pipefail

# check PRELOAD PROGRAM. The runtimes allocate a few blocks too. A call that is missed or counted
# twice would show as a hundred.
check() {
  local made seen leaked
  read -r made seen leaked < <(
    LD_PRELOAD=$1 heaptrack --output "$TEST_TMPDIR/profile" "lib/watch/test/$2" heaptrack 100 2>&1 |
      awk '{ n[$1] = $NF } END { print n["made:"], n["allocations:"], n["leaked"] }'
  )
  echo "$*: made $made, seen $seen, leaked $leaked"
  ((made > 0 && seen >= made && seen < made + 20 && leaked < 20))
}

check '' subject
check '' replacing_subject
check "$PWD/libfbf_malloc.so" subject

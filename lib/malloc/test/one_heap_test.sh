#!/bin/bash
# However many copies of fbf a process has, and however they came, it has one heap.
set -uo pipefail
here=$PWD/lib/malloc/test
status=0

# check WHOSE_MALLOC PRELOAD HOST [PLUGIN...]
check() {
  local output reports
  output=$(env FBF_STATS=1 LD_PRELOAD="$2" "${@:3}" 2>"$TEST_TMPDIR/errors")
  reports=$(grep -c 'bytes live in' "$TEST_TMPDIR/errors")
  [[ $output == "$1" && $reports == 1 ]] && return
  echo "FAILED: $*: printed '$output' and $reports reports"
  cat "$TEST_TMPDIR/errors"
  status=1
}

for host in embedding no_pie shared replacing; do
  malloc=glibc
  [[ $host != replacing ]] || malloc=fbf
  for plugins in '' embedding shared 'shared embedding'; do
    command=("$here/${host}_host")
    for plugin in $plugins; do command+=("$here/${plugin}_plugin.so"); done
    check "$malloc" '' "${command[@]}"
    check fbf "$PWD/libfbf_malloc.so" "${command[@]}"
    check fbf "$PWD/libfbf_malloc_c.so" "${command[@]}"
  done
done

# Each takes its share of static TLS.
for number in {01..16}; do cp "$here/embedding_plugin.so" "$TEST_TMPDIR/$number.so"; done
"$here/loader" "$TEST_TMPDIR"/*.so || status=1
check glibc '' "$here/embedding_host" "$TEST_TMPDIR"/*.so

for replacement in "$PWD"/libfbf_malloc{,_c}.so; do
  HEAP=fbf LD_PRELOAD=$replacement "$here/glibc_test" --gtest_brief || status=1
done
exit $status

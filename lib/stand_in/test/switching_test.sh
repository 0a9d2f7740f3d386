#!/bin/bash
# Programs that were built for other allocators, under each command of docs/switching.md.
set -euo pipefail
here=$PWD/lib/stand_in/test
page=$PWD/docs/switching.md
export fbf=$PWD
cd "$TEST_TMPDIR"
trap 'echo "Failed at line $LINENO"' ERR

# as_written PATTERN PROGRAM: runs the page's block that matches, with PROGRAM as your-program.
as_written() {
  local block
  block=$(awk -v pattern="$1" '/^```sh/ { text = ""; next } /^```/ && text ~ pattern { print text; exit }
                               { text = text $0 "\n" }' "$page")
  [[ $block == *your-program* ]]
  ON_FBF=1 bash -ec "${block//your-program/$here/$2 --gtest_brief}"
}

# preloaded LIBRARIES PROGRAM
preloaded() { ON_FBF=1 LD_PRELOAD=$1 "$here/$2" --gtest_brief; }

for program in scalable allocx mallctl gperftools; do "$here/${program}_test" --gtest_brief; done

as_written 'libfbf_malloc.so .*libfbf_tbbmalloc.so' scalable_test
as_written LD_LIBRARY_PATH scalable_test
preloaded "$fbf/libfbf_tbbmalloc.so" scalable_test
preloaded "$fbf/libfbf_tbbmalloc.so $fbf/libfbf_malloc_c.so" scalable_test
preloaded "$fbf/libfbf_tbbmalloc.so libtbbmalloc_proxy.so.2" scalable_test
preloaded "$fbf/libfbf_jemalloc.so $fbf/libfbf_tbbmalloc.so" scalable_test
ON_FBF=1 "$here/linked_scalable_test" --gtest_brief

as_written libfbf_jemalloc.so allocx_test
as_written libfbf_jemalloc.so mallctl_test
ON_FBF=1 "$here/linked_mallctl_test" --gtest_brief

as_written 'PRELOAD=.fbf/libfbf_malloc.so your' gperftools_test
for replacement in "$fbf"/libfbf_{malloc,malloc_c,jemalloc}.so; do
  preloaded "$replacement" allocx_test
  preloaded "$replacement" gperftools_test
  preloaded "$replacement" forwarding
  LD_PRELOAD=$replacement "$fbf/lib/malloc/test/loader" "$here"/{nothrow,unaware}_plugin.so
done

# Every copy gives one report between them, and the real libraries stay out.
FBF_STATS=1 LD_PRELOAD="$fbf/libfbf_tbbmalloc.so $fbf/libfbf_jemalloc.so libtbbmalloc_proxy.so.2" \
  cat /proc/self/maps >maps 2>report
[[ $(grep -c 'bytes live in' report) == 1 ]]
[[ $(grep -cE '/lib(tbbmalloc|jemalloc)\.so' maps) == 0 ]]

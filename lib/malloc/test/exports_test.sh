#!/bin/bash
# The shared objects export the names listed here and no others, and need only the runtimes.
set -euo pipefail
here=lib/malloc/test
export LC_ALL=C

exports() { nm --dynamic --defined-only --extern-only --demangle --format=just-symbols "$1" | sort -u; }

for library in libfbf.so libfbf_malloc.so; do
  lists=("$here/api_exports.txt")
  [[ $library == libfbf.so ]] || lists+=("$here/malloc_exports.txt")
  diff --unified=0 <(sort "${lists[@]}") <(exports "$library")
  needed=$(readelf --dynamic "$library" | grep NEEDED)
  if grep -Ev '\[(lib(c|m|pthread|stdc\+\+|gcc_s)\.so|ld-linux)' <<<"$needed"; then exit 1; fi
done

# The replacement for C programs lacks all that throws by itself, and so needs only the C library.
throwing='Pool::|memory_resource|Arena::Arena'
diff --unified=0 <(sort "$here"/{api,malloc}_exports.txt | grep -Ev "$throwing") \
  <(exports libfbf_malloc_c.so)
needed=$(readelf --dynamic libfbf_malloc_c.so | grep NEEDED)
if grep -Ev '\[(lib(c|pthread)\.so|ld-linux)' <<<"$needed"; then exit 1; fi

# A stand-in has every function of the real library that a program can have been built against.
for peer in tbbmalloc jemalloc; do
  readelf --dynamic "libfbf_$peer.so" | grep -qF "soname: [lib$peer.so.2]"
  if comm -13 <(exports "libfbf_$peer.so") <(exports "$(c++ -print-file-name="lib$peer.so.2")") |
    grep -Ev '^(je_test_hooks|MallocInitializeITT)'; then exit 1; fi
done

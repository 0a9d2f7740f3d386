#!/bin/bash
# A wrapper of malloc works on top of fbf, whether either is preloaded or linked.
set -euxo pipefail
here=$PWD/lib/malloc/test

for replacement in "$PWD"/libfbf_malloc{,_c}.so; do
  LD_PRELOAD="$here/wrapper.so $replacement" "$here/wrapped"
  LD_PRELOAD=$replacement "$here/wrapped_by_itself"
done
"$here/wrapped_and_replaced"
"$here/wrapped_and_replaced_static"

#!/bin/bash
# Every entry of mutants.toml must still quote exactly one place in the sources. Builds nothing.
set -euo pipefail

list() { python3 -B "$1/stress/model/mutate.py" --list; }

list . >/dev/null

# The control: the same sources without one of the quoted lines.
copy=$TEST_TMPDIR/changed
mkdir "$copy"
cp -RL include lib stress "$copy"
sed -i '/light_fence();/d' "$copy/include/fbf/internal/bin.h"
if complaint=$(list "$copy" 2>&1) || [[ $complaint != *'bin.h has 0 matches'* ]]; then
  echo "The check misses an entry that no longer applies."
  exit 1
fi

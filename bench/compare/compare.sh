#!/bin/bash
# Starts the driver. Bazel runs this from the root of its runfiles.
set -euo pipefail

# The plots need matplotlib, which a Python earlier on PATH than the system's may lack.
python=python3
has_matplotlib='import importlib.util, sys; sys.exit(not importlib.util.find_spec("matplotlib"))'
if [[ -x /usr/bin/python3 ]] && /usr/bin/python3 -c "$has_matplotlib"; then
  python=/usr/bin/python3
fi
exec "$python" -B -m bench.compare "$@"

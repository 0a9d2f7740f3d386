#!/bin/bash
# MODULE.bazel declares every repository that the build files name. Debian's Bazel cannot read it.
source bazel/consumers/common.sh

# repositories FILE...
repositories() { grep -ohP '"@\K[\w.-]+(?=//|")' "$@" | sort -u | grep -vxE 'bazel_tools|fbf'; }

mapfile -t files < <(project_files | grep -E '(^|/)(BUILD|[^/]*\.bzl)$' | grep -v '^bazel/.*/')
for name in $(repositories "${files[@]}"); do
  grep -qF "name = \"$name\"" MODULE.bazel || fail "MODULE.bazel lacks $name"
done

# A user's Bazel loads these files, and does not see a dev_dependency.
for name in $(repositories BUILD <(grep -h '^load' include/BUILD lib/*/BUILD lib/defs.bzl)); do
  grep -F "bazel_dep(name = \"$name\"" MODULE.bazel | grep -qv dev_dependency ||
    fail "users of fbf need $name"
done

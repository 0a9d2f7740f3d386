#!/bin/bash
# Runs every linter on the named files and folders, or on the whole project.
set -euo pipefail
source bazel/common.sh

readonly buildifier_version=8.2.1
failed=()
if (($#)); then
  mapfile -t files < <(find "$@" -name __pycache__ -prune -o -type f -print)
else
  mapfile -t files < <(project_files)
fi

# lint PATTERN COMMAND...: runs the command on the files whose paths match, if any do.
lint() {
  local matches
  mapfile -t matches < <(printf '%s\n' "${files[@]}" | grep -P "$1")
  ((${#matches[@]})) || return 0
  echo "== $2"
  "${@:2}" "${matches[@]}" || failed+=("$2")
}

# Its warnings include every rule that is used without a load, which Bazel 9 refuses.
buildifier() {
  command -v npm >/dev/null || need npm
  npm exec --yes --prefer-offline --no-update-notifier -- "@bazel/buildifier@$buildifier_version" \
    -mode=check -lint=warn "$@"
}

tidy() {
  need_tests clang-tidy-22
  bazel/compile_commands.py || return
  # shellcheck disable=SC2016  # The inner shell expands it.
  printf '%s\0' "$@" | xargs -0 -n 1 -P "$(nproc)" bash -c 'tidy_file "$1"' tidy_file
}

# The static analyser is slow, most of all on test macros, so only the library gets it. Retry
# loops use up any budget of paths, and the default one would double the time of the linters.
tidy_file() {
  local checks='' output
  [[ $1 != lib/* || $1 == *_test.* || $1 == */test/* ]] || checks='clang-analyzer-*'
  # Huge pages save it a third of its time.
  output=$(GLIBC_TUNABLES=glibc.malloc.hugetlb=1 clang-tidy-22 -p build --quiet --checks="$checks" \
    --extra-arg={-Xclang,-analyzer-config,-Xclang,max-nodes=25000} "$1" 2>&1) && return
  echo "$output"
  return 1
}
export -f tidy_file

# Our warnings are errors, and those of a dependency that we compile are not.
warning_flags() {
  need_tests
  local commands
  commands=$(bazel aquery --noshow_progress --ui_event_filters=-info --define=googletest=source \
    'mnemonic(CppCompile, //lib/os + @googletest//:all)') || return
  awk '/^action/ { source = $NF } /-Werror/ { strict[source] = 1 } /^action/ { all[source] = 1 }
       END { for (each in all) { theirs += each !~ /^lib/; if ((each ~ /^lib/) != (each in strict)) exit 1 }
             exit !theirs }' <<<"$commands"
}

need clang-format-19 flake8 mypy shellcheck
lint '\.(h|c|cc)$' clang-format-19 --dry-run --Werror
lint '(\bBUILD|\bWORKSPACE|\.bazel|\.bzl)$' buildifier
lint '(\.sh|^bazel/dev|^\.ci/run)$' shellcheck --external-sources
lint '^\.bazelrc$' warning_flags
lint '\.py$' flake8
lint '(?<!_test)\.py$' mypy --strict --ignore-missing-imports --scripts-are-modules \
  --cache-dir=.cache/mypy
# A whole run sees each header through the sources that include it.
if (($#)); then lint '\.(h|c|cc)$' tidy; else lint '\.(c|cc)$' tidy; fi

if ((${#failed[@]})); then
  echo "Lint failed: ${failed[*]}" >&2
  exit 1
fi
echo 'Lint is clean.'

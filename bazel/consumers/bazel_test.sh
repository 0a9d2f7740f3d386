#!/bin/bash
# A separate workspace takes fbf by git_repository and by http_archive. It builds with Clang, lld
# and layering_check, which are stricter than the defaults.
source bazel/consumers/common.sh

bazel() { command bazel --output_base="$work/output" --max_idle_secs=60 "$@"; }

# own_library FOLDER NAME MACRO MODULE: a user's own copy of a library, marked by a macro.
own_library() {
  mkdir -p "$1"
  cat >>"$1/BUILD" <<END
cc_library(
    name = "$2",
    defines = ["$3"],
    linkopts = "$(pkg-config --libs "$4" | xargs)".split(" "),
    visibility = ["//visibility:public"],
)
END
}

release
mkdir "$work/user"
{
  # Only the user's files get a standard: fbf's own must build without one.
  echo 'build --per_file_copt=^//:,-.*[.]c$@-std=c++17 --noshow_progress'
  echo 'build --repo_env=CC=clang-19 --features=layering_check --linkopt=-fuse-ld=lld-19'
  offline_settings
} >"$work/user/.bazelrc"
cd "$work/user"
cp "$consumers"/programs/* "$consumers/bazel/BUILD" .
trap 'bazel shutdown; chmod -R u+w "$work"; rm -rf "$work"' EXIT

echo '-- git_repository, and no other repository'
fill_in bazel/git.WORKSPACE >WORKSPACE
bazel build //... @fbf//:libfbf{,_malloc,_malloc_c}.so
check_programs bazel-bin
expect '3 nodes on fbf' bazel-bin/hello_test
expect 'replaced' bazel-bin/unaware_static
check_shared_objects "$PWD/bazel-bin/external/fbf" bazel-bin/unaware

echo "-- git_repository, with the system's oneTBB and Abseil"
fill_in bazel/system.WORKSPACE >>WORKSPACE
expect '1000 entries, system libraries' bazel run //:containers

echo "-- http_archive, with the user's own oneTBB and Abseil"
own_library own/onetbb tbb OWN_ONETBB tbb
for name in btree flat_hash_map flat_hash_set node_hash_map node_hash_set; do
  own_library own/abseil/absl/container "$name" OWN_ABSEIL "absl_$name"
done
own_library own/abseil/absl/hash hash OWN_ABSEIL absl_hash
touch own/{onetbb,abseil}/WORKSPACE
fill_in bazel/archive.WORKSPACE >WORKSPACE
expect '1000 entries, own libraries' bazel run //:containers

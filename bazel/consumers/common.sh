# shellcheck shell=bash
# What the consumer tests share. They see fbf as a user does: as a tarball, outside the checkout.
set -euo pipefail
source bazel/common.sh

consumers=$PWD/bazel/consumers
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

# expect OUTPUT COMMAND...
expect() {
  local output
  output=$("${@:2}") || fail "${*:2} exited with status $?"
  [[ $output == "$1" ]] || fail "${*:2} printed '$output', not '$1'"
}

# Leaves the release in $tarball, and unpacked as a git repository in $work/fbf.
release() {
  read -r checksum tarball < <(package "$work")
  mkdir "$work/fbf"
  tar -xf "$tarball" -C "$work/fbf" --strip-components=1
  git -C "$work/fbf" init --quiet --initial-branch=main
  git -C "$work/fbf" add .
  git -C "$work/fbf" -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false \
    commit --quiet --message=Release
}

# Prints a file of bazel/consumers with the placeholders that the manual shows filled in.
fill_in() {
  sed -e "s,/path/to,$work,; s,CHECKSUM,$checksum," "$consumers/$1"
}

# Runs the programs that every build system builds into the given folder.
check_programs() {
  expect '3 nodes on fbf' "$1/hello"
  # Nothing calls the exit report by name, so a link could drop it.
  [[ $(FBF_STATS=1 "$1/hello" 2>&1 >/dev/null) == *fbf* ]] || fail "$1/hello has no exit report"
  expect 'malloc: other, new: other' "$1/owner"
  expect 'malloc: fbf, new: fbf' "$1/owner_replaced"
  expect 'fbf' "$1/switched"
  expect 'glibc' "$1/unaware"
  expect 'replaced' "$1/unaware_replaced"
}

# Checks that a program or shared object loads no C++ runtime.
needs_only_libc() {
  local needed
  needed=$(readelf --dynamic "$1" | grep NEEDED)
  ! grep -Ev '\[(lib(c|pthread|fbf_malloc_c)\.so|ld-linux)' <<<"$needed" || fail "$1 needs more than libc"
}

# Checks the shared objects in the given folder. $2 is the program `unaware`.
check_shared_objects() {
  expect 'replaced' env LD_PRELOAD="$1/libfbf_malloc.so" "$2"
  expect 'replaced' env LD_PRELOAD="$1/libfbf_malloc_c.so" "$2"
  needs_only_libc "$1/libfbf_malloc_c.so"
  expect 'glibc' env LD_PRELOAD="$1/libfbf.so" "$2"
  local strays
  strays=$(nm --dynamic --defined-only --demangle --format=just-symbols "$1/libfbf.so" |
    sed -E '/^fbf(_|::)/d')
  [[ -z $strays ]] || fail "libfbf.so exports more than its API: $strays"
}

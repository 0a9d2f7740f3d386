# shellcheck shell=bash
# What the scripts in this folder share. Sourced from the root of the checkout.

# Installs those of the named Debian packages that are missing.
need() {
  if ! command -v dpkg-query >/dev/null; then
    echo "Not a Debian system; assuming the equivalents of: $*" >&2
    return
  fi
  local package missing=() sudo=()
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    if ! command -v sudo >/dev/null; then
      echo "There is no sudo here. As root, run: apt-get install ${missing[*]}" >&2
      exit 1
    fi
    sudo=(sudo)
  fi
  echo "Installing ${missing[*]}" >&2
  "${sudo[@]}" apt-get update -qq >&2
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --no-install-recommends "${missing[@]}" >&2
}

# Debian's build of Bazel does not know its own version.
is_debian_bazel() {
  [[ $(bazel --version) == 'bazel no_version' && -d /usr/share/bazel ]]
}

# Prints the rc lines that let Debian's Bazel run without the three repositories it would download.
offline_settings() {
  is_debian_bazel || return 0
  cat <<END
# Begin: written by bazel/dev for Debian's Bazel.
common "--override_repository=rules_cc=$PWD/bazel/offline/rules_cc"
common "--override_repository=remote_coverage_tools=$PWD/bazel/offline/remote_coverage_tools"
common --override_repository=rules_java=/usr/share/bazel/rules/java
# Its linux-sandbox prints a debug trace for every action.
build --spawn_strategy=processwrapper-sandbox,local
# End: written by bazel/dev.
END
}

# Installs the named packages, a compiler and, unless there is one, Bazel.
need_bazel() {
  if ! command -v bazel >/dev/null || is_debian_bazel; then
    set -- bazel-bootstrap bazel-rules-java "$@"
  fi
  need g++ pkgconf "$@"
  touch .bazelrc.local
  sed -i '/^# Begin: written by bazel/,/^# End: written by bazel/d' .bazelrc.local
  offline_settings >>.bazelrc.local
}

# Installs the named packages and all that `bazel test //...` uses.
need_tests() {
  need_bazel libabsl-dev libbenchmark-dev libboost-dev libgmock-dev libtbb-dev relacy-dev \
    git google-perftools heaptrack python3 sqlite3 valgrind \
    bind9-utils flexbar libjemalloc-dev libtcmalloc-minimal4 redis-tools toulbar2 "$@"
}

# Lists the project's files. It asks no git, so that an unpacked tarball works too.
project_files() {
  local top
  for top in .bazelignore .bazelrc .ci .clang-format .clang-tidy .flake8 .gitignore BUILD \
    CMakeLists.txt MODULE.bazel README.md WORKSPACE bazel bench docs include lib stress; do
    [[ ! -e $top ]] || find "$top" -name __pycache__ -prune -o -type f -print
  done | LC_ALL=C sort
}

# Writes the source tarball to a folder and prints its checksum and path. The same files always
# give the same checksum.
package() {
  local name
  name=fbf-$(sed -n 's/^    version = "\(.*\)",$/\1/p' MODULE.bazel)
  mkdir -p "$1"
  project_files | tar --create --files-from=- --transform="s,^,$name/," --mtime=@946684800 \
    --owner=0 --group=0 --numeric-owner --mode=u+w,go=u,go-w | gzip -n >"$1/$name.tar.gz"
  sha256sum "$1/$name.tar.gz"
}

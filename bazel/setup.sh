# shellcheck shell=bash
# Prepares a machine and a checkout. Sourced from the root of the checkout.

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

# Installs Bazel unless there is one. Debian's would download three repositories, so it gets local
# ones through .bazelrc.local; any other Bazel gets the real rules.
need_bazel() {
  command -v bazel >/dev/null || need bazel-bootstrap
  local marker='# Offline repositories' settings=''
  # Lines that somebody else put in the file stay.
  [[ ! -f .bazelrc.local ]] || settings=$(sed "/^$marker/,+5d" .bazelrc.local)
  if is_debian_bazel; then
    need bazel-rules-java
    settings="$marker for Debian's Bazel. bazel/dev rewrites these six lines.
common '--override_repository=rules_cc=$PWD/bazel/offline/rules_cc'
common '--override_repository=remote_coverage_tools=$PWD/bazel/offline/remote_coverage_tools'
common '--override_repository=rules_java=/usr/share/bazel/rules/java'
# Its linux-sandbox prints a debug trace for every action.
build --spawn_strategy=processwrapper-sandbox,local
$settings"
  fi
  echo "${settings%$'\n'}" >.bazelrc.local
}

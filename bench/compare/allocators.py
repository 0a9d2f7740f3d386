"""The columns of the comparison."""

import ctypes.util
import fnmatch
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .results import DEFAULTS, FBF, INLINE, SCALABLE, STAND_IN, BenchError

RUNFILES = Path(__file__).absolute().parents[2]
BINARIES = RUNFILES / "bench/workloads"
ON_MALLOC = BINARIES / "on_malloc"

# For each peer: its library, and the Debian package that holds it.
SYSTEM_PEERS = {
    "tbbmalloc": ("tbbmalloc_proxy", "libtbbmalloc2"),
    "jemalloc": ("jemalloc", "libjemalloc2"),
    "gperftools": ("tcmalloc_minimal", "libtcmalloc-minimal4"),
    "mimalloc": ("mimalloc", "libmimalloc2.0"),
}
FORMER_NAMES = {"tcmalloc": "gperftools"}

# Has each allocator give memory back soon: after fbf's default delay if it has a thread for that,
# and else at once. tbbmalloc and snmalloc have no such variable.
EAGER_TO_RETURN = {
    "FBF_BACKGROUND_PURGE": "1",
    "GLIBC_TUNABLES": "glibc.malloc.trim_threshold=0:glibc.malloc.mxfast=0",
    "MALLOC_CONF": "background_thread:true,dirty_decay_ms:400,muzzy_decay_ms:0",
    "TCMALLOC_AGGRESSIVE_DECOMMIT": "1",
    "MIMALLOC_PURGE_DELAY": "0",
    "MIMALLOC_DECOMMIT_DELAY": "0",  # These two are mimalloc 2's.
    "MIMALLOC_PAGE_RESET": "1",
}


@dataclass(frozen=True)
class Allocator:
    name: str
    origin: str
    binary: Path = ON_MALLOC
    preload: str | None = None  # A path, or a name for the loader to search for.

    @property
    def replaces_malloc(self) -> bool:
        """Whether it can serve a program that was not compiled for it."""
        return self.binary == ON_MALLOC


def _preloaded(name: str, library: str) -> Allocator:
    return Allocator(name, f"LD_PRELOAD={Path(library).name}", preload=library)


def _built_in() -> list[Allocator]:
    allocators = [
        _preloaded(FBF, str(RUNFILES / "libfbf_malloc.so")),
        Allocator(INLINE, "fbf::alloc and fbf::allocator", BINARIES / "on_fbf"),
        Allocator("glibc", "the C library's malloc"),
    ]
    for name, (stem, package) in SYSTEM_PEERS.items():
        if library := ctypes.util.find_library(stem):
            allocators.append(_preloaded(name, library))
        else:
            print(f"Leaving out {name}: install {package} to compare with it.", file=sys.stderr)
    return allocators


def _parse_peer(peer: str, start: Path) -> Allocator:
    name, _, file = peer.partition("=")
    if not name or not file:
        raise BenchError(f"--peer takes NAME=FILE.so, not '{peer}'")
    library = start / Path(file).expanduser()
    if not library.is_file():
        raise BenchError(f"--peer {name}: {library} is not a file")
    if set(str(library)) & set(" :"):
        raise BenchError(f"--peer {name}: LD_PRELOAD cannot hold a path with a space or a colon")
    return _preloaded(name, str(library))


def find_allocators(peers: Sequence[str], start: Path) -> list[Allocator]:
    """The built-in allocators and `peers`, whose relative paths begin at `start`."""
    allocators = _built_in() + [_parse_peer(peer, start) for peer in peers]
    allocators += [
        Allocator(SCALABLE, "tbb::scalable_allocator", BINARIES / "on_scalable"),
        Allocator(DEFAULTS, "the containers' default allocators", BINARIES / "on_defaults"),
        Allocator(STAND_IN, "the same with LD_PRELOAD=libfbf_tbbmalloc.so",
                  BINARIES / "on_defaults", str(RUNFILES / "libfbf_tbbmalloc.so")),
    ]
    names = [allocator.name for allocator in allocators]
    for name in names:
        if names.count(name) > 1:
            raise BenchError(f"--peer {name}: that name is taken")
    return allocators


def select(names: Sequence[str], patterns: Sequence[str], what: str) -> list[str]:
    """The names that match any pattern. A pattern that matches none is an error."""
    for pattern in patterns:
        if not fnmatch.filter(names, pattern):
            raise BenchError(f"no {what} matches '{pattern}'; choose from {', '.join(names)}")
    return [name for name in names if any(fnmatch.fnmatch(name, each) for each in patterns)]

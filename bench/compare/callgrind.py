"""Instructions and cache misses a call, by simulation: many machines have no counters.

The probes run each pattern on the allocator, and then on a heap that does nothing. The difference
is what the calls cost, including the misses of touching the blocks that they returned.
"""

from collections import Counter
from pathlib import Path

from .process import RunFailed

PROBES = ("counts_1x", "counts_10x")
PATTERNS = ("pair", "replace", "burst")  # In the order of cost_probes.cc.
EVENTS = {
    "instructions": ("Ir",),
    "l1_misses": ("D1mr", "D1mw"),
    "ll_misses": ("DLmr", "DLmw"),
}


def command(folder: Path) -> list[str]:
    return [
        "valgrind",
        "--quiet",
        "--tool=callgrind",
        f"--callgrind-out-file={folder}/counts",
        "--toggle-collect=counted_section",
        "--dump-after=counted_section",
        # Fixed caches make the counts the same on every machine.
        "--cache-sim=yes",
        "--I1=32768,8,64",
        "--D1=32768,8,64",
        "--LL=8388608,16,64",
    ]


def parse_totals(dump: str) -> Counter[str]:
    """Reads the totals of one dump, which leaves out trailing zeros."""
    fields = {key: rest for key, _, rest in (line.partition(": ") for line in dump.splitlines())}
    return Counter(dict(zip(fields["events"].split(), map(int, fields["totals"].split()))))


def per_call(sections: list[Counter[str]], calls: float) -> dict[str, float]:
    return {
        f"{pattern}_{name}": sum(busy[event] - idle[event] for event in events) / calls
        for pattern, busy, idle in zip(PATTERNS, sections, sections[len(PATTERNS):])
        for name, events in EVENTS.items()
    }


def read_counts(folder: Path, calls: float) -> dict[str, float]:
    dumps = sorted(folder.glob("counts.*"))
    if len(dumps) != 2 * len(PATTERNS):
        raise RunFailed(f"callgrind wrote {len(dumps)} dumps, not {2 * len(PATTERNS)}")
    return per_call([parse_totals(dump.read_text(errors="replace")) for dump in dumps], calls)

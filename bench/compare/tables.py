"""The results as tables, for a terminal or for Markdown."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from . import callgrind
from .groups import COMPACT_PROBES, EVICT_PROBES, SHRINK_PROBES, STALL_PROBES, STAY_PROBES
from .results import Case, Results
from .stats import mean_over_workloads, ratios, spread
from .targets import Target, mean_speeds

ABSENT = "-"

# For each row of the probe table: its label, its probe and its metric.
PROBE_ROWS = [
    ("aged walk, ns a node", "walk", "aged_ns"),
    ("aged / contiguous walk", "walk", "ratio"),
    ("nodes in address order, %", "address_order", "in_order_percent"),
    ("latency: clock alone, ns", "latency", "clock_ns"),
    ("latency: median, ns", "latency", "p50_ns"),
    ("latency: p99, ns", "latency", "p99_ns"),
    ("latency: p99.9, ns", "latency", "p999_ns"),
    ("latency: p99.99, ns", "latency", "p9999_ns"),
    ("latency: worst call, ns", "latency", "max_ns"),
    *(
        (f"{probe}: {label}", probe, metric)
        for probe in SHRINK_PROBES
        for label, metric in (("full, MiB", "full_mib"), ("kept, MiB", "kept_mib"),
                              ("occupied, MiB", "occupied_mib"), ("kept / occupied", "ratio"))
    ),
    *(
        (f"{probe}: {label}", probe, metric)
        for probe in STALL_PROBES
        for label, metric in (("worst call, CPU ms", "worst_ms"), ("kept, MiB", "kept_mib"))
    ),
    *(
        (f"{probe}: {label}", probe, metric)
        for probe in EVICT_PROBES
        for label, metric in (("resident / live", "left_ratio"), ("after copying", "copied_ratio"),
                              ("after relocating", "relocated_ratio"),
                              ("passes that moved", "passes"))
    ),
    *(
        (f"{probe}: {label}", probe, metric)
        for probe in STAY_PROBES
        for label, metric in (("relocate, ns", "stay_ns"), ("allocate and free, ns", "pair_ns"))
    ),
    *(
        (f"{probe}: {label}", probe, metric)
        for probe in COMPACT_PROBES
        for label, metric in (("walk in order, ns", "in_order_ns"),
                              ("scattered, ns", "scattered_ns"), ("rebuilt, ns", "rebuilt_ns"),
                              ("rebuilding, ns", "cost_ns"), ("its peak, bytes", "extra_bytes"))
    ),
    *(
        (f"{event.replace('_', ' ')}: {pattern}, {probe.removeprefix('counts_')}",
         probe, f"{pattern}_{event}")
        for event in callgrind.EVENTS
        for pattern in callgrind.PATTERNS
        for probe in callgrind.PROBES
        if pattern != "pair" or event == "instructions"
    ),
]


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]]
    numeric: bool = True  # Whether columns after the first are aligned right.

    def as_text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines)]
        align = [str.ljust] + [str.rjust if self.numeric else str.ljust] * (len(widths) - 1)
        return "\n".join(
            "  ".join(pad(cell, width) for pad, cell, width in zip(align, line, widths)).rstrip()
            for line in lines
        )

    def as_markdown(self) -> str:
        rule = ["---"] + ["---:" if self.numeric else "---"] * (len(self.header) - 1)
        return "\n".join(f"| {' | '.join(line)} |" for line in [self.header, rule, *self.rows])


def number(value: float | None) -> str:
    if value is None:
        return ABSENT
    return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def _with_spread(samples: Sequence[float] | None) -> str:
    if not samples:
        return ABSENT
    median = number(statistics.median(samples))
    return f"{median} ±{spread(samples):.0%}" if len(samples) > 1 else median


def _by_case(results: Results, cell: Callable[[str, Case], str]) -> Table:
    rows = [
        [str(case), *(cell(name, case) for name in results.allocators)]
        for case in results.timed_cases
    ]
    return Table(["workload", *results.allocators], rows)


def spread_table(results: Results, metric: str) -> Table:
    samples = {name: results.samples(name, metric) for name in results.allocators}
    return _by_case(results, lambda name, case: _with_spread(samples[name].get(case)))


def relative_to_best(results: Results, metric: str) -> dict[str, dict[Case, float]]:
    """For each allocator, its medians divided by those of each case's best peer."""
    best = results.best_of_peers(metric)
    return {name: ratios(results.medians(name, metric), best) for name in results.allocators}


def ratio_table(results: Results, metric: str, unit: str) -> Table:
    relative = relative_to_best(results, metric)
    table = _by_case(results, lambda name, case: number(relative[name].get(case)))
    best = results.best_of_peers(metric)
    table.header.append(f"best, {unit}")
    for row, case in zip(table.rows, results.timed_cases):
        row.append(number(best.get(case)))
    if len(table.rows) > 1:
        means = [mean_over_workloads(each) if each else None for each in relative.values()]
        table.rows.append(["geometric mean", *map(number, means), ""])
    return table


def speed_table(results: Results) -> Table:
    rows = [
        [label, *(number(speeds.get(peer)) for peer in results.peers)]
        for label, speeds in (
            ("all", mean_speeds(results, every_row=True)),
            ("without aged and page-fault rows", mean_speeds(results, every_row=False)),
        )
        if speeds
    ]
    return Table(["workloads", *results.peers], rows)


def probe_table(results: Results) -> Table:
    rows = []
    for label, probe, metric in PROBE_ROWS:
        values = [results.median(name, metric, Case(probe)) for name in results.allocators]
        if any(value is not None for value in values):
            rows.append([label, *map(number, values)])
    return Table(["probe", *results.allocators], rows)


def target_table(targets: Sequence[Target]) -> Table:
    rows = [
        [
            target.name,
            f"{target.bound} {target.limit}{target.unit}",
            f"{target.figure.value:.3f}{target.unit}" if target.figure else ABSENT,
            target.verdict,
            target.figure.note if target.figure else "",
        ]
        for target in targets
    ]
    return Table(["target", "goal", "fbf", "verdict", "note"], rows, numeric=False)

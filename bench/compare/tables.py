"""The results as tables, for a terminal or for Markdown."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from . import callgrind, groups
from .groups import COMPACT_PROBES, EVICT_PROBES, SHRINK_PROBES, STALL_PROBES, STAY_PROBES
from .programs import PROGRAMS
from .results import FBF, PEAK, TIME, Case, Results, lowest_by_case
from .stats import mean_over_workloads, ratios, spread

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


def _comparable(results: Results, allocator: str, metric: str) -> dict[Case, float]:
    return results.paired(allocator) if metric == TIME else results.medians(allocator, metric)


def relative_to_best(results: Results, metric: str) -> dict[str, dict[Case, float]]:
    """For each allocator, its figures divided by those of each case's best peer."""
    figures = {name: _comparable(results, name, metric) for name in results.allocators}
    best = lowest_by_case(figures[peer] for peer in results.peers)
    return {name: ratios(each, best) for name, each in figures.items()}


def ratio_table(results: Results, metric: str, unit: str) -> Table:
    relative = relative_to_best(results, metric)
    table = _by_case(results, lambda name, case: number(relative[name].get(case)))
    best = results.best_of_peers(metric)
    table.header.append(f"best, {unit}")
    for row, case in zip(table.rows, results.timed_cases):
        row.append(number(best.get(case)))
    if metric == TIME:
        table.header.append("error")
        for row, case in zip(table.rows, results.timed_cases):
            error = results.error(case)
            row.append(ABSENT if error is None else f"±{error:.0%}")
    if len(table.rows) > 1:
        means = [mean_over_workloads(each) if each else None for each in relative.values()]
        row = ["geometric mean", *map(number, means)]
        table.rows.append(row + [""] * (len(table.header) - len(row)))
    return table


def _is_general(name: str) -> bool:
    special = (*PROGRAMS, *groups.AGED, *groups.PAGE_FAULT)
    return name not in special and not name.startswith(groups.CALL_PREFIX)


# For each row of the table of means: its label, its metric, and which workloads count.
MEANS: list[tuple[str, str, Callable[[str], bool]]] = [
    ("time, real programs", TIME, PROGRAMS.__contains__),
    ("peak memory, real programs", PEAK, PROGRAMS.__contains__),
    ("time, general workloads", TIME, _is_general),
    ("time, single calls", TIME, lambda name: name.startswith(groups.CALL_PREFIX)),
    ("time, aged heaps", TIME, groups.AGED.__contains__),
    ("time, where page faults dominate", TIME, groups.PAGE_FAULT.__contains__),
    ("peak memory, all", PEAK, lambda _: True),
]


def mean_table(results: Results) -> Table:
    """Each peer's figures over fbf's."""
    rows = []
    for label, metric, counts in MEANS:
        ours = {case: value for case, value in _comparable(results, FBF, metric).items()
                if counts(case.workload)}
        leads = [ratios(_comparable(results, peer, metric), ours) for peer in results.peers]
        if any(leads):
            rows.append([label, *(number(mean_over_workloads(each) if each else None)
                                  for each in leads)])
    return Table(["", *results.peers], rows)


def probe_table(results: Results) -> Table:
    rows = []
    for label, probe, metric in PROBE_ROWS:
        values = [results.median(name, metric, Case(probe)) for name in results.allocators]
        if any(value is not None for value in values):
            rows.append([label, *map(number, values)])
    return Table(["probe", *results.allocators], rows)

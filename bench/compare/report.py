"""The summary for the terminal, and the Markdown report."""

from collections.abc import Sequence
from pathlib import Path

from . import generated
from .groups import AGED, PAGE_FAULT
from .results import PEAK, TIME, Results
from .tables import Table, mean_table, probe_table, ratio_table, spread_table

PARTIAL = "This is a partial comparison: its means cover only what was run."

METHOD = f"""\
Every run is a fresh process, and a library inside it confirms who serves malloc, free and operator
new. Allocators take turns in random order, each repetition has its own seed, and all must give the
same checksum. Each timed run has a partner on fbf. With one thread the two run at once on one core,
and CPU time counts; with more, one runs just after the other. Times are compared by the median of
those pairs' ratios, and `error` is the standard error of such a median, going by fbf's pairs with
itself. A row whose error is over 3% gets more pairs, on the peers that may be its best.
Figures are medians; ± is half the range. `name/N` splits the same total work over N
threads. A geometric mean counts each workload once, whatever its thread counts or batch lengths,
and covers the rows of its own column. The aged and page-fault rows are
{", ".join(AGED + PAGE_FAULT)}.
A peer that takes twice the best peer's time in three runs of a row is not run there again.
The time of `bursts` is the process's CPU time. Peak memory is the process's highest resident set,
less the workload's own tables but with its code and libraries. `occupied` is the size of the pages
that surviving blocks lie on. Latencies include the clock's cost and the first write to a new
block. Instructions and misses are callgrind's, for one allocation or one free, with a 32 KiB first
and an 8 MiB last cache level and the calling loop taken off: `pair` reuses one block, `replace`
frees a random block and allocates another, and `burst` does so 1,000 at a time."""


def _ratio_sections(results: Results) -> list[tuple[str, Table]]:
    def section(title: str, metric: str, unit: str) -> tuple[str, Table]:
        if not results.peers:
            return f"{title}, {unit}", spread_table(results, metric)
        title += " against each row's best peer (lower is better)"
        return title, ratio_table(results, metric, unit)

    return [
        ("Each peer over fbf, geometric means (above 1, fbf is better)", mean_table(results)),
        section("Time", TIME, "ns"),
        section("Peak memory", PEAK, "MiB"),
        ("Probes", probe_table(results)),
        *generated.sections(results),
    ]


def _caveats(results: Results) -> list[str]:
    failures = [f"FAILED: {why}" for why in results.failures]
    return ([] if results.complete else [PARTIAL]) + results.notes + failures


def summary(results: Results) -> str:
    sections = _ratio_sections(results)
    blocks = [f"{title}\n{table.as_text()}" for title, table in sections if table.rows]
    return "\n\n".join([*blocks, "\n".join(_caveats(results))]).rstrip()


def markdown(results: Results, plots: Sequence[Path]) -> str:
    def facts(what: str, pairs: dict[str, str]) -> Table:
        return Table([what, ""], [list(pair) for pair in pairs.items()], numeric=False)

    sections = [
        *_ratio_sections(results),
        ("Nanoseconds an operation", spread_table(results, TIME)),
        ("Peak resident MiB", spread_table(results, PEAK)),
        ("Workloads", facts("workload", results.workloads)),
        ("Allocators", facts("allocator", results.allocators)),
        ("Set-up", facts("fact", results.setup)),
    ]
    blocks = ["# Allocator comparison", *_caveats(results)]
    blocks += [f"## {title}\n\n{table.as_markdown()}" for title, table in sections if table.rows]
    blocks += ["## Method", METHOD]
    blocks += [f"![{plot.stem}]({plot.name})" for plot in plots]
    return "\n\n".join(blocks) + "\n"

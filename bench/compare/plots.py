"""The results as pictures."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from .results import FBF, INLINE, PEAK, TIME, Case, Results, Run
from .tables import relative_to_best

OURS = {FBF: ("#d62728", "o"), INLINE: ("#ff7f0e", "D")}
PEER_COLOURS = ["#555555", "#1f77b4", "#2ca02c", "#9467bd", "#17becf", "#8c564b", "#bcbd22"]
PEER_MARKERS = "sv^<>Px*"
FREE_LIST_PEERS = ("tbbmalloc", "gperftools", "mimalloc", "glibc")


def _styles(results: Results) -> dict[str, tuple[str, str]]:
    """A colour and a marker for each allocator."""
    spare = zip(itertools.cycle(PEER_COLOURS), itertools.cycle(PEER_MARKERS))
    return {name: OURS.get(name) or next(spare) for name in results.allocators}


def _ratio_plot(results: Results, metric: str, label: str) -> Figure | None:
    cases = results.timed_cases
    if not cases or not results.peers:
        return None
    figure = Figure(figsize=(9, 2 + 0.24 * len(cases)), layout="constrained")
    axes = figure.subplots()
    styles = _styles(results)
    for name, ratios in relative_to_best(results, metric).items():
        if ratios:
            colour, marker = styles[name]
            ours = name in OURS
            axes.scatter(list(ratios.values()), [cases.index(case) for case in ratios], label=name,
                         color=colour, marker=marker, s=42 if ours else 22,
                         alpha=0.9 if ours else 0.65, zorder=4 if name == FBF else 3 if ours else 2)
    axes.axvline(1, color="black", linewidth=0.8, zorder=1)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.set_xlim(min(axes.get_xlim()[0], 0.48), max(axes.get_xlim()[1], 2.1))
    axes.set_xlabel(f"{label} against each row's best peer (left is better)")
    axes.set_yticks(range(len(cases)), [str(case) for case in cases])
    axes.set_ylim(len(cases) - 0.3, -0.7)
    axes.set_axisbelow(True)
    axes.grid(color="#e8e8e8")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=5, frameon=False)
    return figure


def _latency_plot(results: Results) -> Figure | None:
    probe = Case("latency")
    medians = {name: results.median(name, "p999_ns", probe) for name in results.allocators}
    tails = {name: tail for name, tail in medians.items() if tail is not None}
    if not tails:
        return None
    figure = Figure(figsize=(7, 1 + 0.3 * len(tails)), layout="constrained")
    axes = figure.subplots()
    styles = _styles(results)
    bars = axes.barh(list(tails), list(tails.values()), color=[styles[name][0] for name in tails])
    axes.bar_label(bars, fmt="%.0f", padding=3)
    axes.margins(x=0.1)
    axes.invert_yaxis()
    axes.set_xlabel("99.9th percentile of one call, ns")
    return figure


def _order_plot(results: Results, runs: Sequence[Run]) -> Figure | None:
    if not runs:
        return None
    rows = math.ceil(len(runs) / 3)
    columns = math.ceil(len(runs) / rows)
    figure = Figure(figsize=(0.4 + 3.6 * columns, 0.5 + 3.1 * rows), layout="constrained")
    styles = _styles(results)
    for place, run in enumerate(runs, 1):
        axes = figure.add_subplot(rows, columns, place)
        axes.scatter(range(len(run.series)), run.series, s=1.5, linewidths=0,
                     color=styles[run.allocator][0])
        in_order = run.metrics["in_order_percent"]
        axes.set(title=f"{run.allocator}: {in_order:.0f}% in order", xticks=[], yticks=[],
                 xlabel="position in the list →", ylabel="address, by rank →")
    figure.suptitle(f"A list of {len(runs[0].series):,} nodes built on an aged heap")
    return figure


def draw(results: Results, folder: Path) -> list[Path]:
    """Writes every plot for which there are results, and returns the files."""
    order = {run.allocator: run for run in results.runs if run.case == Case("address_order")}
    rivals = [name for name in FREE_LIST_PEERS if name in order]
    side_by_side = [order[FBF], order[rivals[0]]] if FBF in order and rivals else []
    everyone = [order[name] for name in results.allocators if name in order]
    figures = {
        folder / "time.png": _ratio_plot(results, TIME, "Time"),
        folder / "memory.png": _ratio_plot(results, PEAK, "Peak resident memory"),
        folder / "latency.png": _latency_plot(results),
        folder / "address_order.png": _order_plot(results, side_by_side),
        folder / "address_order_all.png": _order_plot(results, everyone),
    }
    for file, figure in figures.items():
        if figure:
            figure.savefig(file, dpi=110)
    return [file for file, figure in figures.items() if figure]

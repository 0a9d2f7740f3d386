"""Judges the results against fbf's performance targets."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from . import callgrind
from .results import FBF, INLINE, PEAK, SCALABLE, TIME, Case, Results
from .stats import mean_over_workloads, ratios

BOUNDS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


class Figure(NamedTuple):
    ratio: float
    note: str = ""


@dataclass(frozen=True)
class Target:
    name: str
    bound: str
    limit: float
    figure: Figure | None

    @property
    def verdict(self) -> str:
        if self.figure is None:
            return "not measured"
        return "met" if BOUNDS[self.bound](self.figure.ratio, self.limit) else "missed"


def _figure(top: float | None, bottom: float | None = 1, note: str = "") -> Figure | None:
    return None if top is None or bottom is None else Figure(top / bottom, note)


def _worst(values: Mapping[Case, float]) -> Figure | None:
    return max((Figure(value, str(case)) for case, value in values.items()), default=None)


def _mean(values: Mapping[Case, float]) -> Figure | None:
    return Figure(mean_over_workloads(values)) if values else None


def _lead_over_closest_peer(results: Results) -> Figure | None:
    ours = results.medians(FBF, TIME)
    leads = {peer: ratios(results.medians(peer, TIME), ours) for peer in results.peers}
    return min(
        (Figure(mean_over_workloads(lead), peer) for peer, lead in leads.items() if lead),
        default=None,
    )


def _lead_on_shuffled(results: Results) -> Figure | None:
    case = Case("million_shuffled")

    def lead(metric: str, note: str = "") -> Figure | None:
        best = results.best_of_peers(metric).get(case)
        return _figure(best, results.median(FBF, metric, case), note)

    frees = lead("ns_per_free")
    return lead(TIME, f"{frees.ratio:.2f}x on the frees alone" if frees else "")


def _two_thread_speedup(results: Results) -> Figure | None:
    one, two = (results.median(FBF, TIME, Case("private_data", count)) for count in (1, 2))
    return _figure(one, two)


def _instruction_growth(results: Results) -> Figure | None:
    growth = []
    for pattern in callgrind.PATTERNS:
        counts = results.medians(FBF, f"{pattern}_instructions")
        few, many = (counts.get(Case(probe)) for probe in callgrind.PROBES)
        growth.append(_figure(many, few, pattern))
    return max(filter(None, growth), default=None)


def judge(results: Results) -> list[Target]:
    """All but the two that name the inline API judge fbf through LD_PRELOAD, as the peers run."""
    fastest = results.best_of_peers(TIME)
    preloaded, inline = results.medians(FBF, TIME), results.medians(INLINE, TIME)
    memory = ratios(results.medians(FBF, PEAK), results.best_of_peers(PEAK))
    return [
        Target("Mean speed against the closest peer", "at least", 1.5,
               _lead_over_closest_peer(results)),
        Target("Worst time against a workload's best peer", "at most", 1.15,
               _worst(ratios(preloaded, fastest))),
        Target("The same by the inline API", "at most", 1.0,
               _worst(ratios(inline, fastest))),
        Target("Walk after ageing against a contiguous list", "at most", 1.05,
               _figure(results.median(FBF, "ratio", Case("walk")))),
        Target("1M blocks freed shuffled, speed against the best peer", "at least", 2.5,
               _lead_on_shuffled(results)),
        Target("Worst oneTBB time, fbf::allocator against scalable_allocator", "under", 1.0,
               _worst(ratios(inline, results.medians(SCALABLE, TIME)))),
        Target("Speed of two threads on private data against one", "at least", 1.9,
               _two_thread_speedup(results)),
        Target("Instructions a call with ten times the live blocks", "at most", 1.2,
               _instruction_growth(results)),
        Target("Mean peak memory against each workload's leanest peer", "at most", 1.1,
               _mean(memory)),
        Target("Worst peak memory against a workload's leanest peer", "at most", 1.3,
               _worst(memory)),
        Target("Memory of a shrunken heap against its survivors' pages", "at most", 3.0,
               _figure(results.median(FBF, "ratio", Case("shrink")))),
    ]

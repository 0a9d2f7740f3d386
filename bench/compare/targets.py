"""Judges the results against fbf's performance targets."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from . import groups
from .results import FBF, INLINE, PEAK, TIME, Case, Results
from .stats import mean_over_workloads, ratios

SLACK_MIB = 8  # What a shrunken heap may keep however few its survivors.
BOUNDS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


class Figure(NamedTuple):
    value: float
    note: str = ""


@dataclass(frozen=True)
class Target:
    name: str
    bound: str
    limit: float
    figure: Figure | None
    unit: str = "x"

    @property
    def verdict(self) -> str:
        if self.figure is None:
            return "not measured"
        return "met" if BOUNDS[self.bound](self.figure.value, self.limit) else "missed"


def _probe(results: Results, probe: str, metric: str, allocator: str = FBF) -> Figure | None:
    value = results.median(allocator, metric, Case(probe))
    return None if value is None else Figure(value)


def _worst(values: Mapping[Case, float]) -> Figure | None:
    return max((Figure(value, str(case)) for case, value in values.items()), default=None)


def _mean(values: Mapping[Case, float]) -> Figure | None:
    return Figure(mean_over_workloads(values)) if values else None


def mean_speeds(results: Results, every_row: bool) -> dict[str, float]:
    """How many times as fast as each peer fbf is, with or without the rows that flatter it."""
    ours = {
        case: time for case, time in results.medians(FBF, TIME).items()
        if every_row or case.workload not in groups.AGED + groups.PAGE_FAULT
    }
    leads = {peer: ratios(results.medians(peer, TIME), ours) for peer in results.peers}
    return {peer: mean_over_workloads(lead) for peer, lead in leads.items() if lead}


def _lead_over_closest_peer(results: Results) -> Figure | None:
    speeds = mean_speeds(results, every_row=False)
    return min((Figure(speed, peer) for peer, speed in speeds.items()), default=None)


def _kept_beyond_slack(results: Results, probe: str) -> Figure | None:
    kept, occupied = (_probe(results, probe, metric) for metric in ("kept_mib", "occupied_mib"))
    if kept is None or occupied is None:
        return None
    return Figure(max(0, kept.value - SLACK_MIB) / occupied.value,
                  f"{kept.value:.1f} MiB kept, {occupied.value:.1f} occupied")


def judge(results: Results) -> list[Target]:
    """All but those that need its own API judge fbf through LD_PRELOAD, as the peers run."""
    preloaded = results.medians(FBF, TIME)
    time = ratios(preloaded, results.best_of_peers(TIME))
    handed_over = {case: time.pop(case) for case in list(time) if case in groups.HANDED_OVER}
    small = {case: time.pop(case) for case in list(time) if groups.is_small_on_one_thread(case)}
    memory = ratios(results.medians(FBF, PEAK), results.best_of_peers(PEAK))
    return [
        Target("producer_consumer on 2 and 8 threads, time over the best peer's", "at most", 1.0,
               _worst(handed_over)),
        Target("Each one-thread row of small blocks, the same", "at most", 1.15, _worst(small)),
        Target("Every other row, the same", "at most", 1.2, _worst(time)),
        Target("Mean speed over each peer, without aged and page-fault rows", "at least", 1.15,
               _lead_over_closest_peer(results)),
        Target("Walk of a list on an aged heap, over a contiguous one", "at most", 1.05,
               _probe(results, "walk", "ratio")),
        Target("Inline API's time over the preload's, each row", "at most", 1.0,
               _worst(ratios(results.medians(INLINE, TIME), preloaded))),
        *(
            Target(f"Kept by {probe} beyond {SLACK_MIB} MiB, over the survivors' pages",
                   "at most", 1.25, _kept_beyond_slack(results, probe))
            for probe in groups.SHRINK_PROBES
        ),
        Target("Mean peak memory over each row's leanest peer", "at most", 1.05, _mean(memory)),
        Target("Worst peak memory over a row's leanest peer", "at most", 1.4, _worst(memory)),
        *(
            Target(f"{name} in {probe}", "at most", limit, _probe(results, probe, metric, INLINE))
            for name, probes, metric, limit in (
                ("Resident over live bytes after relocating", groups.EVICT_PROBES,
                 "relocated_ratio", 1.2),
                ("A call that moves nothing over an allocation and its free", groups.STAY_PROBES,
                 "ratio", 3),
                ("Compacted walk over one in order", groups.COMPACT_PROBES, "ratio", 1.2),
            )
            for probe in probes
        ),
        *(
            Target(f"Worst call in {probe}, CPU time", "under", 2,
                   _probe(results, probe, "worst_ms"), unit=" ms")
            for probe in groups.STALL_PROBES
        ),
    ]

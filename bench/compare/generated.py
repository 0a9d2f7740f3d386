"""Programs that nobody chose: a batch of seeds on each allocator, and the worst of them."""

import json
import os
import statistics
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor

from .allocators import RUNFILES, Allocator
from .process import RunFailed, run_process
from .results import FBF, Case, Results, Run
from .tables import Table, number

NAME = "generated"
SUMMARY = "A whole program for each seed: threads, sizes, calls, a shrink, and what follows"
PROGRAM = RUNFILES / "bench/generated/program"
YARDSTICKS = ("glibc", "jemalloc")
PEAK = "program_peak_mib"  # Not that of the timed rows, whose tables and means leave these out.

# What the worst peak and the memory kept are allowed before they count.
PEAK_SLACK_MIB = 8
THREAD_SLACK_MIB = 48 / 1024
KEPT_SLACK_MIB = 16
FEWEST_CALLS_A_SECOND = 20

Metrics = dict[str, float]
Figure = Callable[[Metrics, dict[str, Metrics]], float | None]


def measure(allocators: Sequence[Allocator], seeds: range, scale: float, results: Results) -> None:
    """Each program has a core for its busy part. Many then sit out their waits together."""
    cores = threading.Semaphore(len(os.sched_getaffinity(0)))

    def run(job: tuple[int, Allocator]) -> None:
        seed, allocator = job
        command = [str(PROGRAM), f"--seed={seed}", f"--scale={scale}"]
        cores.acquire()
        try:
            finished = run_process(allocator, command, after_first_line=cores.release)
        except RunFailed as error:
            results.failures.append(f"{NAME} on {allocator.name} with seed {seed}: {error}")
            return
        results.shapes[str(seed)], line = finished.output.splitlines()
        report = json.loads(line)
        metrics = {**report["metrics"], PEAK: finished.peak_mib(report["table_bytes"])}
        results.runs.append(Run(Case(NAME), allocator.name, seed, report["checksum"], metrics))

    with ThreadPoolExecutor(20) as pool:
        list(pool.map(run, [(seed, allocator) for seed in seeds for allocator in allocators]))


def _peak(slack: bool) -> Figure:
    def figure(own: Metrics, everyone: dict[str, Metrics]) -> float | None:
        peaks = [everyone[name][PEAK] for name in YARDSTICKS if name in everyone]
        allowed = PEAK_SLACK_MIB + THREAD_SLACK_MIB * own["threads"] if slack else 0
        return (own[PEAK] - allowed) / min(peaks) if peaks else None

    return figure


def _cpu_over(peer: str) -> Figure:
    return lambda own, every: own["cpu_s"] / every[peer]["cpu_s"] if peer in every else None


def _kept(own: Metrics, _: dict[str, Metrics]) -> float | None:
    if "kept_mib" not in own or own["calls_a_second"] < FEWEST_CALLS_A_SECOND:
        return None
    return own["kept_mib"] / (1.1 * own["occupied_mib"] + KEPT_SLACK_MIB)


# Each row's label, whether it gives the worst seed or else the mean, and its figure for a seed.
ROWS: list[tuple[str, bool, Figure]] = [
    ("peak over the leaner of glibc and jemalloc, mean", False, _peak(slack=False)),
    ("the same, worst, beyond 8 MiB and 48 KiB a thread", True, _peak(slack=True)),
    ("kept after a shrink over 1.1 x occupied + 16 MiB, worst", True, _kept),
    *((f"CPU time over {peer}'s, mean", False, _cpu_over(peer)) for peer in YARDSTICKS),
    ("share of a repeating job faulted in again, worst", True, lambda own, _: own.get("refaulted")),
]


def figures(results: Results, allocator: str, figure: Figure) -> dict[int, float]:
    by_seed: dict[int, dict[str, Metrics]] = {}
    for run in results.runs:
        if run.case.workload == NAME:
            by_seed.setdefault(run.seed, {})[run.allocator] = run.metrics
    values = {seed: figure(everyone[allocator], everyone)
              for seed, everyone in by_seed.items() if allocator in everyone}
    return {seed: value for seed, value in values.items() if value is not None}


def sections(results: Results) -> list[tuple[str, Table]]:
    names = [name for name in results.allocators if Case(NAME) in results.samples(name, PEAK)]
    totals, worst = [], []
    for label, takes_worst, figure in ROWS:
        columns = {name: figures(results, name, figure) for name in names}
        summarise: Callable[[Iterable[float]], float] = statistics.geometric_mean
        if takes_worst:
            summarise = max
        if any(columns.values()):
            totals.append([label, *(number(summarise(each.values()) if each else None)
                                    for each in columns.values())])
        if takes_worst and (ours := columns.get(FBF)):
            seed = max(ours, key=ours.__getitem__)
            worst.append([label, f"seed {seed}: {results.shapes[str(seed)]}"])
    return [(f"{len(results.shapes)} generated programs", Table(["", *names], totals)),
            ("fbf's worst generated programs", Table(["", "program"], worst, numeric=False))]

"""What a comparison measured, and its JSON form."""

import dataclasses
import json
import math
import re
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

FBF = "fbf"
INLINE = "fbf-inline"
SCALABLE = "tbb-scalable"
DEFAULTS = "tbb-default"
STAND_IN = "fbf-stand-in"
NOT_PEERS = (FBF, INLINE, SCALABLE, DEFAULTS, STAND_IN)

TIME = "ns_per_op"
PEAK = "peak_mib"
# A run's time over that of its partner, which ran on the row's first allocator.
PAIRED = "paired_ratio"
# For n normal samples: the error of their median, times the root of n, over their median deviation.
MEDIAN_ERROR = 1.86


class BenchError(Exception):
    """A fault to tell the user about, without a traceback."""


class Case(NamedTuple):
    """A workload at one thread count, which is 0 if the workload is not threaded."""

    workload: str
    threads: int = 0

    @property
    def family(self) -> str:
        """Rows that differ only in a count, such as batches_25 and batches_100, share this."""
        return re.sub(r"_\d+$", "", self.workload)

    def __str__(self) -> str:
        return f"{self.workload}/{self.threads}" if self.threads else self.workload


def lowest_by_case(columns: Iterable[dict[Case, float]]) -> dict[Case, float]:
    lowest: dict[Case, float] = {}
    for column in columns:
        lowest |= {case: min(value, lowest.get(case, value)) for case, value in column.items()}
    return lowest


@dataclass
class Run:
    """One process."""

    case: Case
    allocator: str
    seed: int
    checksum: str
    metrics: dict[str, float]
    series: list[int] = field(default_factory=list)


@dataclass
class Results:
    setup: dict[str, str]
    allocators: dict[str, str]  # From name to origin, in column order.
    workloads: dict[str, str]  # From name to summary.
    complete: bool  # Whether nothing was filtered out or scaled down.
    runs: list[Run] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    shapes: dict[str, str] = field(default_factory=dict)  # Of the generated programs, by seed.

    @property
    def peers(self) -> list[str]:
        return [name for name in self.allocators if name not in NOT_PEERS]

    @property
    def timed_cases(self) -> list[Case]:
        return list(dict.fromkeys(run.case for run in self.runs if TIME in run.metrics))

    def samples(self, allocator: str, metric: str) -> dict[Case, list[float]]:
        samples = defaultdict(list)
        for run in self.runs:
            if run.allocator == allocator and metric in run.metrics:
                samples[run.case].append(run.metrics[metric])
        return dict(samples)

    def medians(self, allocator: str, metric: str) -> dict[Case, float]:
        return {
            case: statistics.median(values)
            for case, values in self.samples(allocator, metric).items()
        }

    def median(self, allocator: str, metric: str, case: Case) -> float | None:
        return self.medians(allocator, metric).get(case)

    def best_of_peers(self, metric: str) -> dict[Case, float]:
        return lowest_by_case(self.medians(peer, metric) for peer in self.peers)

    def paired(self, allocator: str) -> dict[Case, float]:
        """Its time over that of each row's first allocator, which for that one is exactly 1."""
        return {case: 1 if allocator == self.first_in(case) else ratio
                for case, ratio in self.medians(allocator, PAIRED).items()}

    def first_in(self, case: Case) -> str:
        ran = {run.allocator for run in self.runs if run.case == case}
        return next(name for name in self.allocators if name in ran)

    def error(self, case: Case) -> float | None:
        """The standard error of the row's ratios, by its first allocator against itself."""
        ratios = self.samples(self.first_in(case), PAIRED).get(case)
        if not ratios:
            return None
        typical = statistics.median(abs(ratio - 1) for ratio in ratios)
        return MEDIAN_ERROR * typical / math.sqrt(len(ratios))

    def disagreements(self) -> list[str]:
        """Describes each case and seed for which the allocators' checksums differ."""
        answers: dict[tuple[Case, int], dict[str, list[str]]] = defaultdict(dict)
        for run in self.runs:
            answers[run.case, run.seed].setdefault(run.checksum, []).append(run.allocator)
        return [
            f"{case} with seed {seed}: checksums differ: "
            + " against ".join(", ".join(names) for names in groups.values())
            for (case, seed), groups in answers.items()
            if len(groups) > 1
        ]

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(dataclasses.asdict(self)) + "\n")

    @staticmethod
    def load(path: Path) -> "Results":
        try:
            fields = json.loads(path.read_text())
            fields["runs"] = [Run(Case(*run.pop("case")), **run) for run in fields["runs"]]
            return Results(**fields)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise BenchError(f"{path} does not hold results of a comparison: {error}") from error

"""The arithmetic behind the tables."""

import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence

from .results import Case


def spread(samples: Sequence[float]) -> float:
    """Half the range of the samples, as a share of their median."""
    return (max(samples) - min(samples)) / 2 / statistics.median(samples)


def ratios(top: Mapping[Case, float], bottom: Mapping[Case, float]) -> dict[Case, float]:
    """Divides case by case, leaving out the cases that only one side ran."""
    return {case: value / bottom[case] for case, value in top.items() if case in bottom}


def mean_over_workloads(values: Mapping[Case, float]) -> float:
    """A geometric mean in which a workload counts once, however many rows it has."""
    by_workload = defaultdict(list)
    for case, value in values.items():
        by_workload[case.family].append(value)
    return statistics.geometric_mean(map(statistics.geometric_mean, by_workload.values()))

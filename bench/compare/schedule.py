"""Puts the runs in a fair order, and carries them out."""

import dataclasses
import os
import random
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from . import callgrind
from .allocators import Allocator
from .process import RunFailed, Sharing
from .results import PAIRED, TIME, Case, Results, Run, lowest_by_case
from .workloads import Job, Workload

WANTED_ERROR = 0.03
# Fewer pairs tell little of a row's error, and least of all where threads are scheduled.
LEAST_PAIRS = 3
LEAST_THREADED_PAIRS = 9


@dataclasses.dataclass(frozen=True)
class Plan:
    workloads: Sequence[Workload]
    allocators: Sequence[Allocator]
    threads: Sequence[int]
    repetitions: int
    seed: int
    scale: float
    block_size: int
    most_repetitions: int = 0

    def jobs(self) -> list[Job]:
        return [job for repetition in range(self.repetitions) for job in self.round(repetition)
                if repetition < job.workload.runs(job.allocator, self.repetitions)]

    def round(self, repetition: int) -> list[Job]:
        """All allocators run a case back to back, in a new order each time, so that a change in
        the machine's speed falls on all alike. Each repetition has the next seed."""
        seed = self.seed + repetition
        order = random.Random(seed)
        return [
            Job(workload, threads, allocator, seed, self.scale, self.block_size)
            for workload in self.workloads
            for threads in workload.thread_counts(self.threads)
            for allocator in order.sample(self.allocators, len(self.allocators))
        ]

    def partner_of(self, job: Job) -> Job:
        first = next(each for each in self.allocators if job.workload.runs_on(each))
        return dataclasses.replace(job, allocator=first)


class Progress:
    """One line that updates on a terminal; elsewhere, a line every few seconds."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._start = self._shown = time.monotonic()

    def extend(self, more: int) -> None:
        self._total += more

    def advance(self, job: Job) -> None:
        self._done += 1
        now = time.monotonic()
        line = f"[{self._done}/{self._total}] {now - self._start:.0f} s  {job.case}"
        if sys.stderr.isatty():
            print("\r\033[K" + (line if self._done < self._total else ""), end="", file=sys.stderr)
        elif now - self._shown >= 15:
            print(line, file=sys.stderr)
            self._shown = now


def is_outclassed(results: Results, allocator: str, case: Case) -> bool:
    """Whether this is a peer that took twice the best peer's time in each of three runs. More runs
    of it would change no row's verdict on time, and they are the longest runs of all."""
    times = results.samples(allocator, TIME).get(case, [])
    if allocator not in results.peers or len(times) < 3:
        return False
    return min(times) > 2 * results.best_of_peers(TIME)[case]


def still_to_settle(results: Results, pairs: int) -> set[tuple[Case, str]]:
    """In each row that needs more than so many pairs: its first allocator, and the peers that may
    be its best."""
    ratios = {peer: results.paired(peer) for peer in results.peers}
    best = lowest_by_case(ratios.values())
    wanted = set()
    for case in results.timed_cases:
        error = results.error(case)
        has_few = case.threads > 1 and pairs < LEAST_THREADED_PAIRS
        if error is None or pairs < LEAST_PAIRS or (error <= WANTED_ERROR and not has_few):
            continue
        wanted.add((case, results.first_in(case)))
        wanted |= {(case, peer) for peer, row in ratios.items()
                   if case in row and row[case] <= best[case] * (1.1 + 3 * error)}
    return wanted


def _attempt(job: Job, sharing: Sharing | None = None) -> Run | str:
    try:
        return job.run(sharing)
    except RunFailed as error:
        return f"{job.case} on {job.allocator.name} with seed {job.seed}: {error}"


def _attempt_pair(job: Job, partner: Job) -> list[Run | str]:
    """With one thread, both run at once on one core. With more, one runs just after the other.
    Which of them starts changes with the seed."""
    order = 1 if job.seed % 2 else -1
    both = [job, partner][::order]
    if job.threads > 1 or job.workload.sleeps:
        outcomes = [_attempt(each) for each in both]
    else:
        with ThreadPoolExecutor(2) as pool:
            outcomes = list(pool.map(_attempt, both, [Sharing()] * 2))
    own, other = outcomes[::order]
    if isinstance(own, Run) and isinstance(other, Run):
        own.metrics[PAIRED] = own.metrics[TIME] / other.metrics[TIME]
    return [own, other]


def measure(plan: Plan, results: Results) -> None:
    """Adds each job's run or failure to `results`."""
    jobs = plan.jobs()
    progress = Progress(len(jobs))

    def record(job: Job, outcome: Run | str) -> None:
        if isinstance(outcome, Run):
            results.runs.append(outcome)
        elif job.workload.name in callgrind.PROBES and job.allocator.name in results.peers:
            # Some allocators reserve more address space than Valgrind can give.
            results.notes.append(f"Did not run under Valgrind: {outcome}")
        else:
            results.failures.append(outcome)

    for job in (job for job in jobs if job.workload.needs_clock):
        if not job.workload.is_paired:
            record(job, _attempt(job))
        elif not is_outclassed(results, job.allocator.name, job.case):
            for outcome in _attempt_pair(job, plan.partner_of(job)):
                record(job, outcome)
        progress.advance(job)

    for repetition in range(plan.repetitions, plan.most_repetitions):
        wanted = still_to_settle(results, repetition)
        if not wanted:
            break
        more = [job for job in plan.round(repetition) if (job.case, job.allocator.name) in wanted]
        progress.extend(len(more))
        for job in more:
            for outcome in _attempt_pair(job, plan.partner_of(job)):
                record(job, outcome)
            progress.advance(job)

    untimed = [job for job in jobs if not job.workload.needs_clock]
    with ThreadPoolExecutor(min(8, 2 * (os.cpu_count() or 1))) as pool:
        for job, outcome in zip(untimed, pool.map(_attempt, untimed)):
            record(job, outcome)
            progress.advance(job)

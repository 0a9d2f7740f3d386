"""The rows of the comparison, and how to run one of them once."""

import functools
import hashlib
import json
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import callgrind, generated
from .allocators import ON_MALLOC, Allocator
from .groups import (COMPACT_PROBES, EVICT_PROBES, SHRINK_PROBES, SLEEPING, STALL_PROBES,
                     STAY_PROBES)
from .process import Sharing, run_process
from .programs import PROGRAMS, VARIABLES
from .results import FBF, INLINE, PEAK, TIME, Case, Run


@dataclass(frozen=True)
class Workload:
    name: str
    kind: str  # serial, threaded, probe, program or generated
    summary: str

    @property
    def needs_clock(self) -> bool:
        """If not, other processes may run at the same time."""
        return self.name not in (
            "address_order", *SHRINK_PROBES, *STALL_PROBES, *EVICT_PROBES, *callgrind.PROBES
        )

    @property
    def is_paired(self) -> bool:
        """Whether each run has one on another allocator to be compared with."""
        return self.kind in ("serial", "program", "threaded")

    @property
    def sleeps(self) -> bool:
        """Its time is CPU time already, and a run takes as long at any thread count."""
        return self.name in SLEEPING

    def thread_counts(self, requested: Sequence[int]) -> Sequence[int]:
        if self.kind == "program" and PROGRAMS[self.name].threads > 1:
            return [PROGRAMS[self.name].threads]
        if self.kind != "threaded":
            return [0]
        if self.sleeps:
            return [min(requested, key=lambda count: abs(count - 8))]
        return requested

    def runs(self, allocator: Allocator, repetitions: int) -> int:
        """How many of the repetitions to spend on `allocator`."""
        if not self.runs_on(allocator) or self.kind == generated.NAME:
            return 0
        if self.name in STALL_PROBES and allocator.name == FBF:
            # One pause of a virtual machine can spoil this maximum.
            return min(repetitions, 3)
        if self.name in COMPACT_PROBES and allocator.name != INLINE:
            return 1  # A run takes seconds.
        return repetitions if self.needs_clock else 1

    @property
    def missing_tool(self) -> str | None:
        if self.kind == "program":
            return None if PROGRAMS[self.name].is_installed else PROGRAMS[self.name].tool
        lacks_valgrind = self.name in callgrind.PROBES and not shutil.which("valgrind")
        return "valgrind" if lacks_valgrind else None

    def runs_on(self, allocator: Allocator) -> bool:
        if self.kind in ("program", generated.NAME):
            return allocator.replaces_malloc
        if self.name == STALL_PROBES[-1] and allocator.name != FBF:
            return False  # Faulting so large a heap in takes seconds.
        if self.name in STAY_PROBES and allocator.name != INLINE:
            return False  # Only fbf's own API has the call.
        return self in _compiled_into(allocator.binary)


@functools.cache
def _compiled_into(binary: Path) -> list[Workload]:
    listing = subprocess.run([str(binary), "--list"], capture_output=True, text=True, check=True)
    return [Workload(*line.split("\t")) for line in listing.stdout.splitlines()]


def find_workloads() -> list[Workload]:
    programs = [Workload(name, "program", program.summary) for name, program in PROGRAMS.items()]
    programs.append(Workload(generated.NAME, generated.NAME, generated.SUMMARY))
    kinds = ["program", "serial", "threaded", "probe", generated.NAME]
    return sorted(_compiled_into(ON_MALLOC) + programs, key=lambda each: kinds.index(each.kind))


@dataclass(frozen=True)
class Job:
    workload: Workload
    threads: int
    allocator: Allocator
    seed: int
    scale: float
    block_size: int

    @property
    def case(self) -> Case:
        return Case(self.workload.name, self.threads)

    def run(self, sharing: Sharing | None = None) -> Run:
        """If it shares a core, only its CPU time counts."""
        run = self._run_program if self.workload.kind == "program" else self._run_compiled
        return run(sharing)

    def _run_compiled(self, sharing: Sharing | None) -> Run:
        command = [
            str(self.allocator.binary),
            f"--workload={self.workload.name}",
            f"--threads={self.threads or 1}",
            f"--seed={self.seed}",
            f"--scale={self.scale}",
            f"--block_size={self.block_size}",
            f"--cpu_time={sharing is not None}",
        ]
        if self.workload.name in callgrind.PROBES:
            with tempfile.TemporaryDirectory() as folder:
                finished = run_process(self.allocator, callgrind.command(Path(folder)) + command)
                report = json.loads(finished.output)
                metrics = callgrind.read_counts(Path(folder), report["metrics"]["calls"])
        else:
            finished = run_process(self.allocator, command, sharing=sharing)
            report = json.loads(finished.output)
            metrics = report["metrics"]
        if TIME in metrics:
            metrics[PEAK] = finished.peak_mib(report["table_bytes"])
        return self._record(report["checksum"], metrics, report["series"])

    def _run_program(self, sharing: Sharing | None) -> Run:
        """Times the whole process. An operation is one item of its input."""
        program = PROGRAMS[self.workload.name]
        count = max(1, int(program.operations * self.scale))
        with tempfile.TemporaryDirectory() as folder:
            command = program.command(self.seed, count, Path(folder))
            finished = run_process(self.allocator, command, VARIABLES, sharing=sharing)
            result = finished.output
            if program.result_file:
                result = "".join(sorted(Path(folder, program.result_file).read_text().splitlines()))
        seconds = finished.cpu_seconds if sharing else finished.seconds
        metrics = {TIME: seconds * 1e9 / count, PEAK: finished.peak_mib()}
        return self._record(hashlib.sha256(result.encode()).hexdigest()[:16], metrics, [])

    def _record(self, checksum: str, metrics: dict[str, float], series: list[int]) -> Run:
        return Run(self.case, self.allocator.name, self.seed, checksum, metrics, series)

"""The rows of the comparison, and how to run one of them once."""

import functools
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from . import callgrind, generated
from .allocators import ON_MALLOC, Allocator
from .groups import COMPACT_PROBES, EVICT_PROBES, SHRINK_PROBES, STALL_PROBES, STAY_PROBES
from .process import run_process
from .results import FBF, INLINE, PEAK, TIME, Case, Run

PROGRAMS = Path(__file__).absolute().parent / "programs"
MIB = 1 << 20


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

    def thread_counts(self, requested: Sequence[int]) -> Sequence[int]:
        if self.kind != "threaded":
            return [0]
        if self.name == "bursts":
            # A run sleeps for most of a second at any count, so take the one nearest to 8.
            return [min(requested, key=lambda count: abs(count - 8))]
        return requested

    def runs(self, allocator: Allocator, repetitions: int) -> int:
        """How many of the repetitions to spend on `allocator`."""
        if not self.runs_on(allocator) or self.kind == generated.NAME:
            return 0
        if self.name in STALL_PROBES and allocator.name == FBF:
            # A target rests on this maximum, which one pause of a virtual machine can spoil.
            return min(repetitions, 3)
        if self.name in COMPACT_PROBES and allocator.name != INLINE:
            return 1  # No target rests on these, and a run takes seconds.
        return repetitions if self.needs_clock else 1

    @property
    def missing_tool(self) -> str | None:
        tools = {"sqlite": "sqlite3", **dict.fromkeys(callgrind.PROBES, "valgrind")}
        tool = tools.get(self.name)
        return tool if tool and not shutil.which(tool) else None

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
    programs = [
        Workload("python", "program", "CPython on malloc: build, serialise, parse and index"),
        Workload("sqlite", "program", "The SQLite shell: load, index, update and query in memory"),
        Workload(generated.NAME, generated.NAME, generated.SUMMARY),
    ]
    kinds = ["serial", "program", "threaded", "probe", generated.NAME]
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

    def run(self) -> Run:
        return self._run_program() if self.workload.kind == "program" else self._run_compiled()

    def _run_compiled(self) -> Run:
        command = [
            str(self.allocator.binary),
            f"--workload={self.workload.name}",
            f"--threads={self.threads or 1}",
            f"--seed={self.seed}",
            f"--scale={self.scale}",
            f"--block_size={self.block_size}",
        ]
        if self.workload.name in callgrind.PROBES:
            with tempfile.TemporaryDirectory() as folder:
                finished = run_process(self.allocator, callgrind.command(Path(folder)) + command)
                report = json.loads(finished.output)
                metrics = callgrind.read_counts(Path(folder), report["metrics"]["calls"])
        else:
            finished = run_process(self.allocator, command)
            report = json.loads(finished.output)
            metrics = report["metrics"]
        if TIME in metrics:
            metrics[PEAK] = (finished.peak_bytes - report["table_bytes"]) / MIB
        return self._record(report["checksum"], metrics, report["series"])

    def _run_program(self) -> Run:
        """Times the whole process. An operation is one document, or one row."""
        if self.workload.name == "python":
            count = max(1, int(8_000 * self.scale))
            script = str(PROGRAMS / "documents.py")
            command = [sys.executable, "-S", script, str(self.seed), str(count)]
        else:
            count = max(1, int(50_000 * self.scale))
            command = ["sqlite3", "-bail", "-init", "/dev/null", ":memory:"]
            command += [f".parameter set @seed {self.seed}", f".parameter set @count {count}"]
            command += [f".read '{PROGRAMS / 'orders.sql'}'"]
        variables = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0"}
        finished = run_process(self.allocator, command, variables)
        checksum = hashlib.sha256(finished.output.encode()).hexdigest()[:16]
        metrics = {TIME: finished.seconds * 1e9 / count, PEAK: finished.peak_bytes / MIB}
        return self._record(checksum, metrics, [])

    def _record(self, checksum: str, metrics: dict[str, float], series: list[int]) -> Run:
        return Run(self.case, self.allocator.name, self.seed, checksum, metrics, series)

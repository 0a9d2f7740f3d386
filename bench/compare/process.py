"""Runs one process on one allocator, and makes sure that it really was that allocator."""

import ctypes
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from .allocators import BINARIES, Allocator
from .results import BenchError

TIMEOUT_SECONDS = 120
WITNESS_PREFIX = "witness\t"


class RunFailed(BenchError):
    """One run gave no result. The others can go on."""


@dataclass
class Finished:
    output: str
    seconds: float
    cpu_seconds: float
    peak_bytes: int

    def peak_mib(self, table_bytes: int = 0) -> float:
        """Leaves out the workload's own tables, which no allocator serves."""
        return (self.peak_bytes - table_bytes) / (1 << 20)


class Sharing:
    """Starts two processes at the same moment, on one core. The scheduler swaps them every few
    milliseconds, so each change in the machine's speed falls on both."""

    def __init__(self) -> None:
        self._core = max(os.sched_getaffinity(0))
        self._ready = threading.Barrier(2)

    def join(self) -> None:
        """For each of two threads, just before it starts its process."""
        os.sched_setaffinity(0, {self._core})
        try:
            self._ready.wait(TIMEOUT_SECONDS)
        except threading.BrokenBarrierError as error:
            raise RunFailed("the other run of its pair did not start") from error


def turn_off_huge_pages() -> None:
    """For this process and all that it starts, whatever their allocators ask for."""
    pr_set_thp_disable = 41
    if ctypes.CDLL(None).prctl(pr_set_thp_disable, *map(ctypes.c_ulong, (1, 0, 0, 0))) != 0:
        raise BenchError("the kernel cannot turn huge pages off")


def check_providers(
    allocator: Allocator, malloc: str, free: str, new: str, *, program: str
) -> None:
    """Takes the files that define malloc, free and operator new in a process."""
    expected = Path(allocator.preload or "libc.so").name
    for call, provider in (("malloc", malloc), ("free", free), ("operator new", new)):
        # The C++ runtime's operator new passes everything on to malloc, and a program may have
        # a copy of that.
        forwards = ("libstdc++.so", "libc++", program) if call == "operator new" else ()
        if provider and not Path(provider).name.startswith((expected, *forwards)):
            raise BenchError(
                f"{allocator.name} is not in force: {call} comes from {provider}, not {expected}"
            )


def run_process(
    allocator: Allocator,
    command: Sequence[str],
    variables: Mapping[str, str] | None = None,
    after_first_line: Callable[[], None] = lambda: None,
    sharing: Sharing | None = None,
) -> Finished:
    """Calls after_first_line() once, when the process has printed a line or has ended."""
    preload = f"{BINARIES / 'libwitness.so'} {allocator.preload or ''}"
    environment = {**os.environ, **(variables or {}), "LD_PRELOAD": preload}
    if sharing:
        sharing.join()
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+", errors="replace") as errors, subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors,
        text=True, errors="replace",
    ) as process:
        assert process.stdout is not None
        watchdog = threading.Timer(TIMEOUT_SECONDS, process.kill)
        watchdog.start()
        try:
            output = process.stdout.readline()
            after_first_line()
            output += process.stdout.read()
            _, wait_status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(wait_status)
        finally:
            watchdog.cancel()
        errors.seek(0)
        lines = errors.read().splitlines()
    seconds = time.perf_counter() - start

    if seconds >= TIMEOUT_SECONDS:
        raise RunFailed(f"no result after {TIMEOUT_SECONDS} s")
    testimony = [line for line in lines if line.startswith(WITNESS_PREFIX)]
    if process.returncode != 0 or not testimony:
        status = process.returncode
        ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        last_words = [line for line in lines if line and line not in testimony][-1:]
        raise RunFailed("; ".join([str(ending), *last_words]))
    _, peak_bytes, *providers, scalable = testimony[-1].split("\t")
    if allocator.replaces_malloc or not allocator.preload:
        check_providers(allocator, *providers, program=Path(command[0]).name)
    elif scalable != allocator.preload:
        raise BenchError(f"{allocator.name} is not in force: oneTBB allocates from {scalable}")
    return Finished(output, seconds, usage.ru_utime + usage.ru_stime, int(peak_bytes))

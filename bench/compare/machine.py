"""The facts that a reader needs beside the figures."""

import datetime
import os
import platform
import re
import shutil
import subprocess
from pathlib import Path

from .allocators import SYSTEM_PEERS

# Variables that change what some allocator does.
TUNING = re.compile(r"(FBF|MALLOC|MIMALLOC|TCMALLOC|TBB_MALLOC|SNMALLOC)_|GLIBC_TUNABLES")


def _find_in(file: str, pattern: str) -> str:
    match = re.search(pattern, Path(file).read_text()) if Path(file).exists() else None
    return match[1] if match else "unknown"


def _output_of(*command: str) -> str:
    if not shutil.which(command[0]):
        return "unknown"
    return subprocess.run(command, capture_output=True, text=True).stdout.strip(", \n") or "unknown"


def describe_machine(workspace: Path) -> dict[str, str]:
    processor = _find_in("/proc/cpuinfo", r"model name\s*: (.*)")
    huge_pages = _find_in("/sys/kernel/mm/transparent_hugepage/enabled", r"\[(\w+)\]")
    packages = ["libc6", *(package for _, package in SYSTEM_PEERS.values())]
    tuning = [f"{name}={value}" for name, value in os.environ.items() if TUNING.match(name)]
    return {
        "Date": datetime.date.today().isoformat(),
        "Commit": _output_of("git", "-C", str(workspace), "describe", "--always", "--dirty"),
        "Processor": f"{processor} ({platform.machine()}), {len(os.sched_getaffinity(0))} cores",
        "Kernel": f"Linux {platform.release()}, transparent huge pages: {huge_pages}",
        "Packages": _output_of("dpkg-query", "-Wf", "${Package} ${Version}, ", *packages),
        "Allocator settings": " ".join(tuning) or "defaults",
        "Load average at the start": f"{os.getloadavg()[0]:.2f}",
    }

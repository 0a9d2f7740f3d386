#!/usr/bin/env python3
"""Weakens each memory ordering and drops each re-check; the model checker must notice.

All mutants are planted in one copy of the sources, each behind a switch, so one build serves all.
Fails if a mutant survives without a reason in mutants.toml, or is caught although it has one.
"""

import argparse
import concurrent.futures
import dataclasses
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(os.path.abspath(__file__)).parents[2]  # Under Bazel, a tree of links.
TABLE = tomllib.loads((ROOT / "stress/model/mutants.toml").read_text())
SEAM = "include/fbf/internal/atomic.h"
COPIED = [".bazelrc*", "BUILD*", "MODULE.bazel", "WORKSPACE*", "bazel", "include", "lib", "stress"]

# One step down. The checker takes acq_rel as acquire on a load, and as release on a store.
WEAKER = {
    "kAcquire": ["kRelaxed"],
    "kRelease": ["kRelaxed"],
    "kAcqRel": ["kAcquire", "kRelease"],
    "kSeqCst": ["kAcqRel"],
}


@dataclasses.dataclass
class Mutant:
    """Evaluates `replacement` in place of the expression at text[start:end]."""

    file: str
    text: str
    start: int
    end: int
    replacement: str
    change: str
    excuse: str = ""

    def __str__(self) -> str:
        line = self.text.count("\n", 0, self.start) + 1
        return f"{self.file}:{line} {self.change}"


@dataclasses.dataclass
class Test:
    name: str
    seconds: float
    reaches: set[int]
    # The files in which it has caught a mutant. It is tried first on their others.
    guards: set[str] = dataclasses.field(default_factory=set)


def locate(file: str, marked: str) -> tuple[str, int, int]:
    """Finds a quotation in a file, however it is wrapped, and the span of its part in «»."""
    text = (ROOT / file).read_text()
    parts = [
        r"\s*".join(map(re.escape, re.findall(r"\w+|\S", part)))
        for part in re.split("[«»]", marked)
    ]
    found = list(re.finditer(r"{}\s*({})\s*{}".format(*parts), text))
    if len(found) != 1:
        sys.exit(f"mutants.toml: {file} has {len(found)} matches, not one, for: {marked}")
    return text, found[0].start(1), found[0].end(1)


def weakened_orderings() -> Iterator[Mutant]:
    for path in sorted([*ROOT.glob("include/**/*.h"), *ROOT.glob("lib/**/*.[hc]*")]):
        file = str(path.relative_to(ROOT))
        if file == SEAM or path.stem.endswith("_test"):
            continue
        text = path.read_text()
        if re.search(r"memory_order_|__atomic_|__sync_|std::atomic\b", re.sub("//.*", "", text)):
            sys.exit(f"{file} goes around {SEAM}, so the checker cannot see it")
        for match in re.finditer(rf"//.*|\b({'|'.join(WEAKER)})\b", text):
            for weaker in WEAKER.get(match[1], []):
                yield Mutant(file, text, *match.span(), weaker, f"{match[1]} -> {weaker}")


def dropped_rechecks() -> Iterator[Mutant]:
    for entry in TABLE["recheck"]:
        place = locate(entry["file"], entry["at"])
        yield Mutant(entry["file"], *place, entry["becomes"], entry["name"], entry.get("why", ""))


def list_mutants() -> list[Mutant]:
    mutants = [*weakened_orderings(), *dropped_rechecks()]
    by_place = {(each.file, each.start, each.replacement): each for each in mutants}
    for entry in TABLE["ordering"]:
        start = locate(entry["file"], entry["at"])[1]
        mutant = by_place.get((entry["file"], start, entry["becomes"]))
        if mutant is None:
            sys.exit(f"mutants.toml: no ordering becomes {entry['becomes']} at: {entry['at']}")
        mutant.excuse = entry["why"]
    return mutants


def plant(mutants: list[Mutant], copy: Path) -> None:
    for file, text in {each.file: each.text for each in mutants}.items():
        insertions = []
        for number, mutant in enumerate(mutants):
            if mutant.file == file:
                switch = f"(::fbf::model::is_mutant({number}) ? ({mutant.replacement}) : "
                insertions += [(mutant.start, switch), (mutant.end, ")")]
        for offset, insertion in sorted(insertions, reverse=True):
            text = text[:offset] + insertion + text[offset:]
        (copy / file).write_text(text)


def build(mutants: list[Mutant], folder: Path) -> Path:
    copy = folder / "source"
    shutil.rmtree(copy, ignore_errors=True)
    copy.mkdir(parents=True)
    for path in (path for pattern in COPIED for path in ROOT.glob(pattern)):
        if path.is_dir():
            shutil.copytree(path, copy / path.name)
        else:
            shutil.copy(path, copy)
    plant(mutants, copy)
    bazel = ["bazel", "--batch", f"--output_base={folder / 'output'}"]
    flags = ["--show_progress_rate_limit=10", "--curses=no"]
    if subprocess.run([*bazel, "build", *flags, "//stress/model:model_test"], cwd=copy).returncode:
        sys.exit("The mutants do not build.")
    return copy / "bazel-bin/stress/model/model_test"


def run(program: Path, test: str, mutant: int = -1) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [program, f"--gtest_filter={test}"],
        env={**os.environ, "FBF_MUTANT": str(mutant)},
        capture_output=True,
        text=True,
    )


def list_tests(program: Path) -> Iterator[str]:
    suite = ""
    for word in subprocess.check_output([program, "--gtest_list_tests"], text=True).split():
        if word.endswith("."):
            suite = word
        else:
            yield suite + word


def survey(program: Path, name: str) -> Test:
    """Runs a test with every mutant off."""
    start = time.monotonic()
    result = run(program, name)
    if result.returncode != 0:
        sys.exit(f"{result.stdout}{result.stderr}{name} fails without any mutant.")
    reached = re.findall(r"reached mutant (\d+)", result.stdout)
    return Test(name, time.monotonic() - start, set(map(int, reached)))


def hunt(program: Path, tests: list[Test], number: int, file: str) -> str:
    """Returns the test that catches the mutant and the fault that it finds, or nothing."""
    for test in sorted(tests, key=lambda test: (file not in test.guards, test.seconds)):
        if number not in test.reaches:
            continue
        result = run(program, test.name, number)
        if result.returncode == 0:
            continue
        # Running into a limit of the checker is no catch.
        fault = re.search(r"FAULT: (?!the checker)(.*)", result.stdout)
        if fault is None:
            sys.exit(f"{result.stdout}{result.stderr}{test.name} broke on mutant {number}.")
        test.guards.add(file)
        return f"{test.name}: {fault[1]}"
    return ""


def judge(mutants: list[Mutant], chosen: list[int], folder: Path, jobs: int) -> bool:
    program = build(mutants, folder)
    record = folder / "guards.json"
    guards = json.loads(record.read_text()) if record.exists() else {}
    caught = explained = wrong = 0
    with concurrent.futures.ThreadPoolExecutor(jobs) as pool:
        print("Running every scenario without mutants.", flush=True)
        tests = list(pool.map(lambda name: survey(program, name), list_tests(program)))
        for test in tests:
            test.guards.update(guards.get(test.name, []))
        catches = pool.map(lambda each: hunt(program, tests, each, mutants[each].file), chosen)
        for done, (number, catch) in enumerate(zip(chosen, catches), 1):
            excuse = mutants[number].excuse
            if catch and not excuse:
                caught += 1
                verdict = f"caught by {catch}"
            elif excuse and not catch:
                explained += 1
                verdict = f"survives: {' '.join(excuse.split())}"
            else:
                wrong += 1
                verdict = f"HAS AN EXCUSE, but is caught by {catch}" if catch else "SURVIVES"
            print(f"[{done}/{len(chosen)}] {mutants[number]}\n    {verdict}", flush=True)
    record.write_text(json.dumps({test.name: sorted(test.guards) for test in tests}))
    print(f"{len(chosen)} mutants: {caught} caught, {explained} explained, {wrong} wrong")
    return wrong == 0


def main() -> None:
    parser = argparse.ArgumentParser(prog="bazel/dev mutate", description=__doc__)
    parser.add_argument("only", nargs="*", help="run the mutants whose names contain one of these")
    parser.add_argument("--list", action="store_true", help="print the names and stop")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="build here, and reuse it")
    cores = len(os.sched_getaffinity(0))
    parser.add_argument("--jobs", type=int, default=cores, help="how many tests to run at once")
    arguments = parser.parse_args()

    mutants = list_mutants()
    parts = arguments.only or [""]
    chosen = [n for n, each in enumerate(mutants) if any(part in str(each) for part in parts)]
    if not chosen:
        parser.error("no mutant has such a name; see --list")
    if arguments.list:
        print(*(mutants[number] for number in chosen), sep="\n")
        return
    with tempfile.TemporaryDirectory(prefix="fbf-mutate-") as scratch:
        folder = (arguments.keep or Path(scratch)).resolve() / "fbf-mutants"
        sys.exit(0 if judge(mutants, chosen, folder, arguments.jobs) else 1)


if __name__ == "__main__":
    main()

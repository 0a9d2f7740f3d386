"""Measures or loads results, and reports them."""

import argparse
import importlib.util
import os
import shlex
import sys
import time
from pathlib import Path

from . import generated, report
from .allocators import EAGER_TO_RETURN, FORMER_NAMES, find_allocators, select
from .machine import describe_machine
from .options import THREADS, parse_options
from .process import turn_off_huge_pages
from .results import BenchError, Results
from .schedule import Plan, measure
from .tables import Table
from .workloads import find_workloads

# `bazel run` starts us among the runfiles, and says here where the user is.
START = Path(os.environ.get("BUILD_WORKING_DIRECTORY", "."))
WORKSPACE = Path(os.environ.get("BUILD_WORKSPACE_DIRECTORY", START))


def _plan(options: argparse.Namespace) -> tuple[Plan, bool]:
    """Also says whether the plan is the whole comparison."""
    allocators = {each.name: each for each in find_allocators(options.peer, START.absolute())}
    workloads = {each.name: each for each in find_workloads()}
    runnable = []
    for name in select(list(workloads), options.workloads, "workload"):
        if tool := workloads[name].missing_tool:
            print(f"Leaving out {name}: install {tool} to run it.", file=sys.stderr)
        else:
            runnable.append(workloads[name])
    wanted = [each if each in allocators else FORMER_NAMES.get(each, each)
              for each in options.allocators]
    names = select(list(allocators), wanted, "allocator")
    chosen = [allocators[name] for name in names]
    columns = [each for each in chosen if any(workload.runs_on(each) for workload in runnable)]
    if not columns:
        raise BenchError("none of these workloads can run on any of these allocators")
    plan = Plan(runnable, columns, options.threads, options.repetitions, options.seed,
                options.scale, options.block_size, options.most_repetitions)
    unfiltered = len(runnable) == len(workloads) and len(chosen) == len(allocators)
    return plan, unfiltered and set(plan.threads) >= set(THREADS) and plan.scale >= 1


def _describe(plan: Plan) -> None:
    workloads = [[each.name, each.kind, each.summary] for each in plan.workloads]
    allocators = [[each.name, each.origin] for each in plan.allocators]
    print(Table(["workload", "kind", ""], workloads, numeric=False).as_text(), end="\n\n")
    print(Table(["allocator", ""], allocators, numeric=False).as_text())


def _measure(plan: Plan, programs: int, complete: bool) -> Results:
    command = f"`{shlex.join(['bazel/dev', 'bench', *sys.argv[1:]])}`"
    results = Results(
        setup={"Command": command, "Repetitions": str(plan.repetitions),
               **describe_machine(WORKSPACE)},
        allocators={each.name: each.origin for each in plan.allocators},
        workloads={each.name: each.summary for each in plan.workloads},
        complete=complete,
    )
    try:
        measure(plan, results)
        if generated.NAME in results.workloads:
            generated.measure([each for each in plan.allocators if each.replaces_malloc],
                              range(plan.seed, plan.seed + programs), plan.scale, results)
    except KeyboardInterrupt:
        results.failures.append("interrupted")
    results.failures += results.disagreements()
    results.complete &= not results.failures
    return results


def _draw(results: Results, folder: Path) -> list[Path]:
    if not importlib.util.find_spec("matplotlib"):
        print("No plots: install python3-matplotlib, then use --render.", file=sys.stderr)
        return []
    from . import plots

    return plots.draw(results, folder)


def _folder(options: argparse.Namespace, default: Path) -> Path:
    folder: Path = START / options.out if options.out else default
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def main(options: argparse.Namespace) -> int:
    if options.render:
        results = Results.load(START / options.render)
        folder = _folder(options, (START / options.render).parent)
    else:
        plan, complete = _plan(options)
        if options.list:
            _describe(plan)
            return 0
        folder = _folder(options, WORKSPACE / "build/bench" / time.strftime("%Y%m%d-%H%M%S"))
        if options.no_huge_pages:
            turn_off_huge_pages()
        if options.eager_to_return:
            os.environ.update(EAGER_TO_RETURN)
        results = _measure(plan, options.programs, complete)
        results.save(folder / "results.json")

    print(report.summary(results), flush=True)
    plots = [] if options.no_plots else _draw(results, folder)
    (folder / "report.md").write_text(report.markdown(results, plots), encoding="utf-8")
    print(f"\nWrote {folder / 'report.md'}")
    return 1 if results.failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main(parse_options()))
    except (BenchError, OSError) as error:
        sys.exit(f"bench: {error}")

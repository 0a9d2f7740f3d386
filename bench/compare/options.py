"""The command line."""

import argparse
import math
from collections.abc import Callable

THREADS = [1, 2, 8, 64]


def _at_least(least: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"{text} is less than {least}")
        return int(text)

    return integer


def _scale(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return float(text)


def _patterns(text: str) -> list[str]:
    return text.split(",")


def _thread_counts(text: str) -> list[int]:
    return sorted(set(map(_at_least(1), text.split(","))))


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bazel/dev bench",
        description="Compares fbf with other allocators. The whole comparison takes minutes.",
        epilog="A quick one: bazel/dev bench -w 'pair,replace_cache_*' -a 'fbf*,mimalloc' -r 3",
    )
    add = parser.add_argument
    add("--list", action="store_true", help="describe the workloads and allocators, and stop")
    add("--peer", action="append", default=[], metavar="NAME=FILE.so",
        help="also compare with this malloc replacement; may be repeated")
    add("-w", "--workloads", type=_patterns, default=["*"], metavar="GLOB,...",
        help="run only these workloads")
    add("-a", "--allocators", type=_patterns, default=["*"], metavar="GLOB,...",
        help="run only these allocators")
    add("-t", "--threads", type=_thread_counts, default=THREADS, metavar="N,...",
        help="thread counts of the threaded workloads (default: 1,2,8,64)")
    add("-r", "--repetitions", type=_at_least(1), default=5, metavar="N",
        help="runs of each workload on each allocator, but only 3 on a peer that takes twice the "
             "best one's time (default: %(default)s)")
    add("--most-repetitions", type=_at_least(0), default=40, metavar="N",
        help="with -r 3 or more, repeat a row up to so often until its error is 3%% or less, on "
             "the peers that may be its best (default: %(default)s)")
    add("--programs", type=_at_least(1), default=10, metavar="N",
        help="how many programs the workload `generated` runs (default: %(default)s)")
    add("--seed", type=_at_least(0), default=1, metavar="N",
        help="seed of the first repetition, or generated program (default: %(default)s)")
    add("--scale", type=_scale, default=1.0, metavar="X",
        help="multiplies the work, and the size of the large heaps (default: 1)")
    add("--block-size", type=_at_least(8), default=64, metavar="BYTES",
        help="block size of the one-size workloads (default: %(default)s)")
    add("--no-huge-pages", action="store_true", help="keep every allocator on small pages")
    add("--eager-to-return", action="store_true",
        help="set every allocator to give free memory back soon, where it has such settings")
    add("-o", "--out", metavar="FOLDER",
        help="where to write the JSON, report and plots (default: build/bench/<time>)")
    add("--no-plots", action="store_true", help="skip the plots")
    add("--render", metavar="FILE.json",
        help="measure nothing; write the report and plots of earlier results, beside them")
    return parser.parse_args()

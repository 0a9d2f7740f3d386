"""The driver's arithmetic, on results small enough to work out on paper."""

import itertools
import random
import statistics
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from . import callgrind, stats
from .allocators import Allocator
from .process import check_providers
from .results import FBF, INLINE, PAIRED, PEAK, SCALABLE, TIME, BenchError, Case, Results, Run
from .schedule import Plan, is_outclassed, measure
from .tables import mean_table, ratio_table, spread_table
from .workloads import Job, Workload


def results_of(*rows):
    """Each row is a case, a metric, and a value or a list of values for each allocator."""
    results = Results({}, dict.fromkeys([FBF, INLINE, "a", "b", SCALABLE], ""), {}, True)
    for case, metric, values in rows:
        for name, samples in values.items():
            for seed, value in enumerate(samples if isinstance(samples, list) else [samples]):
                results.runs.append(Run(case, name, seed, "same", {metric: value}))
    return results


class StatsTest(unittest.TestCase):
    def test_spread_is_half_the_range_over_the_median(self):
        self.assertAlmostEqual(stats.spread([9, 10, 13]), 0.2)

    def test_thread_counts_share_one_workloads_weight(self):
        values = {Case("x"): 16, Case("y", 1): 0.5, Case("y", 2): 2, Case("y", 8): 1}
        self.assertAlmostEqual(stats.mean_over_workloads(values), 4)

    def test_batch_lengths_share_one_workloads_weight(self):
        values = {Case("batch_shuffled"): 16, Case("batches_25"): 0.5, Case("batches_400"): 2}
        self.assertAlmostEqual(stats.mean_over_workloads(values), 4)


class PairsTest(unittest.TestCase):
    def test_times_are_compared_pair_by_pair_and_fbf_against_itself_is_the_error(self):
        results = results_of(
            (Case("x"), TIME, {FBF: 1, "a": 50, "b": 90}),
            (Case("x"), PAIRED, {FBF: [0.98, 1.03, 1.5], "a": [2, 4, 40], "b": [0.5, 0.5, 9]}),
        )
        self.assertEqual(ratio_table(results, TIME, "ns").rows,
                         [["x", "2.00", "-", "8.00", "1.00", "-", "50.0", "±3%"]])

    def test_each_mean_has_its_own_workloads(self):
        results = results_of(*(
            (Case(name), PAIRED, {FBF: 1.1, "a": ratio})
            for name, ratio in [("x", 3), ("lua", 1), ("jq", 4), ("aged_list", 5), ("call_x", 6)]
        ))
        self.assertEqual([row[:2] for row in mean_table(results).rows], [
            ["time, real programs", "2.00"], ["time, general workloads", "3.00"],
            ["time, single calls", "6.00"], ["time, aged heaps", "5.00"],
        ])

    def test_one_thread_shares_a_core_and_more_take_turns(self):
        def run(job, sharing):
            seen.append(sharing)
            time = {"a": 6, FBF: 2}[job.allocator.name]
            return Run(job.case, job.allocator.name, job.seed, "", {TIME: time})

        allocators = [Allocator(FBF, ""), Allocator("a", "")]
        for threads in 1, 2:
            seen, results = [], results_of()
            plan = Plan([Workload("x", "threaded", "")], allocators, [threads], 2, 1, 1, 64)
            with mock.patch.object(Job, "run", run), mock.patch.object(Workload, "runs_on"):
                measure(plan, results)
            self.assertEqual(results.samples("a", PAIRED), {Case("x", threads): [3, 3]})
            self.assertEqual(results.samples(FBF, PAIRED), {Case("x", threads): [1, 1]})
            self.assertEqual(len(set(seen)), 4 if threads == 1 else 1)

    def test_a_noisy_row_is_repeated_on_the_peers_that_may_be_best(self):
        def run(job, _):
            noise = next(draws) if job.workload.name == "noisy" else 1
            time = {FBF: 2, "a": 3, "b": 30}[job.allocator.name] * noise
            return Run(job.case, job.allocator.name, job.seed, "", {TIME: time})

        rows = [Workload(name, "threaded", "") for name in ("noisy", "quiet")]
        allocators = [Allocator(name, "") for name in (FBF, "a", "b")]
        for repetitions, most, noisy, quiet in (3, 20, 20, 9), (3, 0, 3, 3), (2, 20, 2, 2):
            draws, results = itertools.cycle([1, 1.3, 0.8, 1.1, 0.7]), results_of()
            with mock.patch.object(Job, "run", run), mock.patch.object(Workload, "runs_on"):
                measure(Plan(rows, allocators, [2], repetitions, 1, 1, 64, most), results)
            pairs = {name: [len(results.samples(name, PAIRED)[Case(row.name, 2)]) for row in rows]
                     for name in (FBF, "a", "b")}
            self.assertEqual(pairs,
                             {FBF: [noisy, quiet], "a": [noisy, quiet], "b": [repetitions] * 2})

    def test_the_error_is_that_of_the_median(self):
        draw = random.Random(1)
        for pairs in 9, 36:
            rows = [[draw.gauss(1, 0.1) for _ in range(pairs)] for _ in range(300)]
            errors = [results_of((Case("x"), PAIRED, {FBF: row})).error(Case("x")) for row in rows]
            actual = statistics.stdev(map(statistics.median, rows))
            self.assertAlmostEqual(statistics.mean(errors) / actual, 1, delta=0.15)


class ResultsTest(unittest.TestCase):
    def setUp(self):
        self.results = results_of(
            (Case("x"), TIME, {FBF: [9, 10, 13]}),
            (Case("y", 8), TIME, {FBF: 80}),
            (Case("x"), PEAK, {FBF: [9, 10, 13], "a": 20, "b": 40}),
            (Case("y", 8), PEAK, {FBF: 80, "a": 40, "b": 10}),
        )

    def test_tables(self):
        self.assertEqual(spread_table(self.results, TIME).rows[0][:3], ["x", "10.0 ±20%", "-"])
        self.assertEqual(ratio_table(self.results, PEAK, "MiB").rows, [
            ["x", "0.50", "-", "1.00", "2.00", "-", "20.0"],
            ["y/8", "8.00", "-", "4.00", "1.00", "-", "10.0"],
            ["geometric mean", "2.00", "-", "2.00", "1.41", "-", ""],
        ])

    def test_checksums_are_compared_within_a_case_and_seed(self):
        self.results.runs.append(Run(Case("x"), "a", 7, "other", {}))
        self.assertEqual(self.results.disagreements(), [])
        self.results.runs.append(Run(Case("x"), "b", 7, "wrong", {}))
        self.assertEqual(
            self.results.disagreements(), ["x with seed 7: checksums differ: a against b"]
        )

    def test_json_round_trip(self):
        with tempfile.TemporaryDirectory() as folder:
            self.results.save(Path(folder, "results.json"))
            self.assertEqual(Results.load(Path(folder, "results.json")), self.results)


class RepetitionsTest(unittest.TestCase):
    @mock.patch("bench.compare.workloads._compiled_into")
    def test_slow_probes_run_only_as_often_as_they_need(self, compiled_into):
        expected = {"latency": [5, 5], "trickle": [1, 1], "stall_1x": [3, 1], "stall_10x": [3, 0]}
        compiled_into.return_value = [Workload(name, "probe", "") for name in expected]
        for probe in compiled_into.return_value:
            runs = [probe.runs(Allocator(name, ""), 5) for name in (FBF, "peer")]
            self.assertEqual(runs, expected[probe.name], probe.name)

    def test_only_a_peer_that_is_always_far_behind_is_dropped(self):
        for times, dropped in ([21, 30, 40], True), ([20, 30, 40], False), ([30, 40], False):
            results = results_of((Case("x"), TIME, {FBF: times, "a": 10, "b": times}))
            self.assertEqual(is_outclassed(results, "b", Case("x")), dropped, times)
            self.assertFalse(is_outclassed(results, FBF, Case("x")))

    def test_bursts_runs_at_one_of_the_requested_thread_counts(self):
        bursts = Workload("bursts", "threaded", "")
        self.assertEqual(bursts.thread_counts([1, 2, 8, 64]), [8])
        self.assertEqual(bursts.thread_counts([64]), [64])


class CallgrindTest(unittest.TestCase):
    def test_the_idle_heap_is_taken_off(self):
        def dump(totals):
            return callgrind.parse_totals(f"events: Ir D1mr D1mw DLmr DLmw\n1 2\ntotals: {totals}")

        busy = [dump("300"), dump("500 30 20 10"), dump("900")]
        idle = [dump("100"), dump("150 10"), dump("200")]
        counts = callgrind.per_call(busy + idle, calls=10)
        self.assertEqual([counts[f"{each}_instructions"] for each in callgrind.PATTERNS],
                         [20, 35, 70])
        self.assertEqual((counts["replace_l1_misses"], counts["replace_ll_misses"]), (4, 1))


class ProvidersTest(unittest.TestCase):
    def test_each_call_must_come_from_the_peer(self):
        peer = Allocator("peer", "", preload="libpeer.so")
        ours, other = "/lib/libpeer.so", "/lib/libc.so.6"
        for new in ours, "/lib/libstdc++.so.6", "/bin/cc", "":
            check_providers(peer, ours, ours, new, program="cc")
        for providers in (other, ours, ours), (ours, other, ours), (ours, ours, other):
            with self.assertRaisesRegex(BenchError, "peer is not in force"):
                check_providers(peer, *providers, program="cc")

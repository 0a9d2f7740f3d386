"""The driver's arithmetic, on results small enough to work out on paper."""

import tempfile
import unittest
from pathlib import Path
from unittest import mock

from . import callgrind, stats
from .allocators import Allocator
from .process import check_providers
from .results import FBF, INLINE, PEAK, SCALABLE, TIME, BenchError, Case, Results, Run
from .schedule import is_outclassed
from .tables import ratio_table, speed_table, spread_table, target_table
from .targets import Figure, Target, judge
from .workloads import Workload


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


class TargetsTest(unittest.TestCase):
    def check(self, results, name, value, verdict, note=""):
        [target] = [target for target in judge(results) if target.name.startswith(name)]
        self.assertAlmostEqual(target.figure.value, value)
        self.assertEqual((target.verdict, target.figure.note), (verdict, note))

    def test_each_row_answers_to_one_limit(self):
        limits = {
            Case("producer_consumer", 1): 1.15,
            Case("producer_consumer", 2): 1.0,
            Case("producer_consumer", 8): 1.0,
            Case("producer_consumer", 64): 1.2,
            Case("pair"): 1.15,
            Case("batches_400"): 1.15,
            Case("private_data", 2): 1.2,
            Case("server_churn", 1): 1.2,
            Case("big_buffers"): 1.2,
        }
        for case, limit in limits.items():
            targets = judge(results_of((case, TIME, {FBF: 11, "a": 10})))
            judged = [each.limit for each in targets if each.figure == Figure(1.1, str(case))]
            self.assertEqual(judged, [limit], case)

    def test_time_is_judged_by_the_worst_row_against_its_best_peer(self):
        results = results_of(
            (Case("x"), TIME, {FBF: [1, 2, 90], INLINE: 3, "a": 16, "b": 50}),
            (Case("y", 2), TIME, {FBF: 10, INLINE: 4, "a": 5, "b": 10, SCALABLE: 2}),
        )
        self.check(results, "Every other row", 2, "missed", "y/2")
        self.check(results, "Inline", 1.5, "missed", "x")

    def test_mean_speed_leaves_out_aged_and_page_fault_rows(self):
        results = results_of(
            (Case("x"), TIME, {FBF: 10, "a": 10, "b": 80}),
            (Case("aged_list"), TIME, {FBF: 1, "a": 4, "b": 1}),
            (Case("big_buffers"), TIME, {FBF: 1, "a": 16, "b": 1}),
        )
        self.check(results, "Mean speed", 1, "missed", "a")
        self.assertEqual([row[1:] for row in speed_table(results).rows],
                         [["4.00", "2.00"], ["1.00", "8.00"]])

    def test_memory_is_judged_by_each_cases_leanest_peer(self):
        results = results_of(
            (Case("x"), PEAK, {FBF: 20, "a": 10, "b": 99}),
            (Case("y"), PEAK, {FBF: 5, "a": 99, "b": 10, INLINE: 1}),
        )
        self.check(results, "Mean peak", 1, "met")
        self.check(results, "Worst peak", 2, "missed", "x")

    def test_kept_memory_has_a_fixed_allowance_beside_the_ratio(self):
        for probe, kept, value, verdict in (
            ("shrink", 5, 0, "met"), ("trickle", 13, 1.25, "met"), ("idle_pool", 14, 1.5, "missed")
        ):
            results = results_of(
                (Case(probe), "kept_mib", {FBF: kept}), (Case(probe), "occupied_mib", {FBF: 4})
            )
            self.check(results, f"Kept by {probe}", value, verdict,
                       f"{kept}.0 MiB kept, 4.0 occupied")

    def test_probes_with_limits_of_their_own(self):
        results = results_of(
            (Case("walk"), "ratio", {FBF: 1.06}),
            (Case("stall_1x"), "worst_ms", {FBF: [0.4, 0.5, 30]}),
            (Case("stall_10x"), "worst_ms", {FBF: 5}),
        )
        self.check(results, "Walk", 1.06, "missed")
        self.check(results, "Worst call in stall_1x", 0.5, "met")
        self.assertEqual(target_table(judge(results)).rows[-1][1:4],
                         ["under 2 ms", "5.000 ms", "missed"])

    def test_nothing_is_met_without_a_measurement(self):
        results = results_of((Case("x"), TIME, {"a": 1}))
        self.assertEqual({target.verdict for target in judge(results)}, {"not measured"})

    def test_a_tie_meets_only_an_inclusive_bound(self):
        for bound, verdict in ("at least", "met"), ("at most", "met"), ("under", "missed"):
            self.assertEqual(Target("", bound, 1, Figure(1)).verdict, verdict)


class ResultsTest(unittest.TestCase):
    def setUp(self):
        self.results = results_of(
            (Case("x"), TIME, {FBF: [9, 10, 13], "a": 20, "b": 40}),
            (Case("y", 8), TIME, {FBF: 80, "a": 40, "b": 10}),
        )

    def test_tables(self):
        self.assertEqual(spread_table(self.results, TIME).rows[0][:3], ["x", "10.0 ±20%", "-"])
        self.assertEqual(ratio_table(self.results, TIME, "ns").rows, [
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
    def test_slow_probes_run_only_as_often_as_a_verdict_needs(self, compiled_into):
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
        for new in ours, "/lib/libstdc++.so.6", "":
            check_providers(peer, ours, ours, new)
        for providers in (other, ours, ours), (ours, other, ours), (ours, ours, other):
            with self.assertRaisesRegex(BenchError, "peer is not in force"):
                check_providers(peer, *providers)

"""Runs the real comparison at a tiny scale. It checks the instrument, not the speed."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

from . import groups
from .results import Case


class SmokeTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def compare(self, *arguments, status=0):
        process = subprocess.run(
            ["bench/compare/compare", "--scale=0.002", "--repetitions=1", "--programs=4",
             "--out=out", *arguments],
            env={**os.environ, "BUILD_WORKING_DIRECTORY": str(self.folder),
                 "MPLCONFIGDIR": str(self.folder)},
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        )
        self.assertEqual(process.returncode, status, process.stdout)
        return process.stdout

    def test_every_workload_agrees_and_has_its_error(self):
        output = self.compare("--allocators=fbf*,glibc,tbb-scalable", "--threads=1,2,3")
        results = json.loads((self.folder / "out/results.json").read_text())
        ran = {run["case"][0] for run in results["runs"] if run["allocator"].startswith("fbf")}
        self.assertEqual(ran, set(results["workloads"]))
        named = {*groups.AGED, *groups.PAGE_FAULT}
        self.assertLessEqual(named, {Case(name).family for name in ran})

        report = self.folder / "out/report.md"
        text = report.read_text()
        for row in "pair", "python", "call_realloc", "private_data/1", "private_data/3":
            self.assertRegex(output, rf"\n{row} +\d.* ±\d+%\n")
        self.assertRegex(output, r"worst, beyond 8 MiB.* seed \d: \d+ threads")
        self.assertRegex(output, r"time, real programs +\d")
        self.assertEqual((self.folder / "out/address_order.png").exists(), "No plots" not in output)

        report.unlink()
        self.compare("--render=out/results.json")
        self.assertEqual(report.read_text(), text)

    def test_a_peer_runs_under_its_own_name(self):
        (self.folder / "copy.so").write_bytes(Path("libfbf_malloc.so").read_bytes())
        output = self.compare("--peer=copy=copy.so", "-a", "copy", "-w", "pair", "--no-plots",
                              "--no-huge-pages")
        self.assertRegex(output, r"workload +copy .*\npair +1.00")

    def test_gperftools_is_still_chosen_by_its_former_name(self):
        output = self.compare("-a", "tcmalloc", "-w", "pair", "--no-plots", "--eager-to-return")
        self.assertRegex(output, r"workload +gperftools .*\npair +1.00")

    def test_a_preload_that_fails_stops_the_comparison(self):
        (self.folder / "junk.so").write_text("not a library")
        output = self.compare("--peer=junk=junk.so", "--workloads=pair", status=1)
        self.assertIn("junk is not in force", output)

    def test_bad_arguments_are_named(self):
        (self.folder / "other.json").write_text("[]")
        for argument, message in {
            "--peer=x=missing.so": "missing.so is not a file",
            "--peer=x": "NAME=FILE.so",
            "--workloads=pear": "no workload matches 'pear'",
            "--render=other.json": "does not hold results",
        }.items():
            self.assertIn(message, self.compare(argument, status=1))

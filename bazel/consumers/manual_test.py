#!/usr/bin/env python3
"""Each example in docs/install.md is part of a file that the consumer tests build or run."""

import re
import unittest
from pathlib import Path

CONSUMERS = Path(__file__).resolve().parent
MANUAL = CONSUMERS.parent.parent / "docs" / "install.md"
# A block in any other language is for reading only.
EXAMPLE = re.compile(r"^```(?:cpp|starlark|cmake|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


class ManualTest(unittest.TestCase):
    def test_every_example_is_tested(self) -> None:
        tested = [path.read_text() for path in CONSUMERS.glob("[!_]*/*")]
        examples = EXAMPLE.findall(MANUAL.read_text())
        self.assertTrue(examples)
        for example in examples:
            with self.subTest(example):
                self.assertTrue(any(example in text for text in tested))


if __name__ == "__main__":
    unittest.main()

#!/usr/bin/env python3
"""Checks the examples in the given pages, or in README.md and docs/.

A `cpp` or `c` block is a whole program. It must compile without a warning, exit with 0 and, if the
next block is marked `output`, print exactly that. A build recipe in docs/install.md must be part of
a file that the other consumer tests use. Any other block is for reading only.
"""

import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

CONSUMERS = Path(__file__).resolve().parent
ROOT = CONSUMERS.parent.parent
LIBRARIES = ROOT / "bazel-bin"

BLOCK = re.compile(r"^```(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
COMPILERS = {"cpp": ["g++", "-std=c++17", "-xc++"], "c": ["gcc", "-std=c11", "-xc"]}
RECIPES = {"starlark", "cmake", "sh"}
# What an example links, by a word in its includes.
MODULES = {"tbb": ["tbb"], "absl": ["absl_btree", "absl_flat_hash_map", "absl_str_format"]}


@dataclass
class Example:
    page: Path
    line: int
    language: str
    text: str
    output: str | None = None


def examples_in(page: Path) -> list[Example]:
    text = page.read_text()
    examples: list[Example] = []
    for block in BLOCK.finditer(text):
        if block[1] == "output":
            examples[-1].output = block[2]
        else:
            examples.append(Example(page, text.count("\n", 0, block.start()) + 2, *block.groups()))
    return [
        example
        for example in examples
        if example.language in COMPILERS
        or (example.language in RECIPES and page.name == "install.md")
    ]


def run(command: list[str], stdin: str = "") -> str:
    return subprocess.run(
        command, input=stdin, stdout=subprocess.PIPE, text=True, check=True, timeout=300
    ).stdout


def link_flags(source: str) -> list[str]:
    flags = [f"-L{LIBRARIES}", f"-Wl,-rpath,{LIBRARIES}", "-lfbf", "-pthread"]
    for word, modules in MODULES.items():
        if re.search(f"^#include .*{word}", source, re.MULTILINE):
            flags += run(["pkg-config", "--libs", *modules]).split()
    return flags


def fault_in_program(example: Example) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        program = f"{folder}/example"
        options = ["-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", "-o", program, "-"]
        source = f'#line {example.line} "{example.page}"\n{example.text}'
        try:
            run(COMPILERS[example.language] + options + link_flags(source), source)
            output = run([program])
        except subprocess.SubprocessError as error:
            return str(error)
    return None if example.output in (None, output) else f"it printed:\n{output}"


def fault_in(example: Example) -> str | None:
    if example.language in COMPILERS:
        return fault_in_program(example)
    used = any(example.text in path.read_text() for path in CONSUMERS.glob("[!_]*/*"))
    return None if used else "no file in bazel/consumers holds this recipe"


def main() -> int:
    pages = [Path(name) for name in sys.argv[1:]]
    pages = pages or [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
    examples = [example for page in pages for example in examples_in(page)]
    subprocess.run(["bazel", "build", "//:libfbf.so"], cwd=ROOT, check=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        faults = list(pool.map(fault_in, examples))
    for example, fault in zip(examples, faults):
        print(f"{example.page}:{example.line}: {fault or 'ok'}")
    return 0 if examples and not any(faults) else 1


if __name__ == "__main__":
    sys.exit(main())

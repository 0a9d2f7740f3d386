#!/usr/bin/env python3
"""Writes build/compile_commands.json, for clang-tidy and clangd, from Bazel's own commands."""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FLAGS_WITH_VALUE = ("-iquote", "-isystem", "-include")
JOINED_FLAGS = ("-D", "-U", "-I", "-std=", "-fno-exceptions", "-fno-rtti")


def language_flags(arguments: list[str]) -> Iterator[str]:
    """Keeps the flags that change what the code means; the rest may be for GCC only."""
    for previous, argument in zip(arguments, arguments[1:]):
        if previous in FLAGS_WITH_VALUE:
            # Bazel passes our own headers by -isystem, which would hide their findings.
            yield from (previous.replace("-isystem", "-I"), argument)
        elif argument.startswith(JOINED_FLAGS):
            yield argument


def main() -> None:
    query = ["bazel", "aquery", "--output=jsonproto", "--ui_event_filters=-info",
             "--noshow_progress", "mnemonic(CppCompile, //...)"]
    actions = json.loads(subprocess.check_output(query, cwd=ROOT)).get("actions", [])
    commands = {}
    for action in actions:
        arguments = action["arguments"]
        source = arguments[arguments.index("-c") + 1]
        if source.startswith("lib/") and "FBF_ATOMIC_HEADER" in " ".join(arguments):
            continue  # A second build of it, on other atomics.
        compiler = "clang" if source.endswith(".c") else "clang++"
        commands[source] = {
            "directory": str(ROOT),
            "file": source,
            "arguments": [compiler, "-Iinclude", *language_flags(arguments), "-UNDEBUG", source],
        }
    output = ROOT / "build" / "compile_commands.json"
    output.parent.mkdir(exist_ok=True)
    output.write_text(json.dumps(list(commands.values()), indent=1))


if __name__ == "__main__":
    main()

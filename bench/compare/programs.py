"""Unchanged programs from Debian, and the inputs that are generated for them."""

import functools
import json
import random
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

SCRIPTS = Path(__file__).absolute().parent / "scripts"
VARIABLES = {"PYTHONMALLOC": "malloc", "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0"}

# Takes a seed, the number of operations, and a folder for its files.
Command = Callable[[int, int, Path], list[str]]


@dataclass(frozen=True)
class Program:
    summary: str
    tool: str
    operations: int  # At scale 1.
    command: Command
    threads: int = 1
    # If its result is in this file of its folder, in any order of lines.
    result_file: str | None = None

    @property
    def is_installed(self) -> bool:
        return shutil.which(self.tool) is not None


def _script(*words: str) -> Command:
    *interpreter, name = words
    return lambda seed, count, _: [*interpreter, str(SCRIPTS / name), str(seed), str(count)]


def _write(path: Path, text: str) -> str:
    path.write_text(text)
    return str(path)


def _sqlite(seed: int, count: int, _: Path) -> list[str]:
    return ["sqlite3", "-bail", "-init", "/dev/null", ":memory:", f".parameter set @seed {seed}",
            f".parameter set @count {count}", f".read '{SCRIPTS / 'orders.sql'}'"]


@functools.cache
def _compiler_proper() -> list[str]:
    """g++ would start it as a second process."""
    def ask(option: str) -> str:
        return subprocess.check_output(["g++", option], text=True).strip()

    return [ask("-print-prog-name=cc1plus"), "-quiet", "-imultiarch", ask("-print-multiarch")]


def _compile(seed: int, count: int, folder: Path) -> list[str]:
    draw = random.Random(seed)
    source = "#include <initializer_list>\n" + "".join(
        f"template <int N> int f{index}(int x) {{\n"
        f"  for (int y : {{x, N, {draw.randrange(99)}}})\n"
        f"    x = x & {draw.randrange(1, 99)} ? x * y + N : x / {draw.randrange(2, 9)} - y;\n"
        f"  if constexpr (N > 0) return x + f{index}<N - 1>(x ^ N); else return x;\n}}\n"
        f"int g{index}(int x) {{ return f{index}<3>(x); }}\n"
        for index in range(count)
    )
    return [*_compiler_proper(), "-O2", "-std=c++17", "-frandom-seed=0", "-o", str(folder / "out"),
            "-dumpbase", "in.cc", _write(folder / "in.cc", source)]


def _orders(seed: int, count: int) -> list[tuple[str, list[str]]]:
    """Each is a customer and the items."""
    draw = random.Random(seed)
    items = [f"i{draw.getrandbits(20):x}" * draw.randint(1, 6) for _ in range(500)]
    return [(f"c{draw.randrange(count // 8 + 1)}", draw.choices(items, k=draw.randint(1, 8)))
            for _ in range(count)]


def _jq(seed: int, count: int, folder: Path) -> list[str]:
    orders = [{"customer": name, "items": items} for name, items in _orders(seed, count)]
    query = "group_by(.customer) | map({(.[0].customer): [.[].items[]] | unique}) | tojson | length"
    return ["jq", query, _write(folder / "in.json", json.dumps(orders))]


def _xmllint(seed: int, count: int, folder: Path) -> list[str]:
    orders = "".join(
        f'<order by="{name}">{"".join(f"<item>{item}</item>" for item in items)}</order>\n'
        for name, items in _orders(seed, count)
    )
    query = "count(/all/order[item[contains(., 'a')]])"
    return ["xmllint", "--xpath", query, _write(folder / "in.xml", f"<all>{orders}</all>")]


def _flexbar(seed: int, count: int, folder: Path) -> list[str]:
    draw = random.Random(seed)
    adapter = "AGATCGGAAGAGC"
    genome = "".join(draw.choices("ACGT", k=100_000))
    starts = (draw.randrange(len(genome) - 100) for _ in range(count))
    reads = "".join(f">r{index}\n{genome[start:start + 30 + start % 50]}{adapter}\n"
                    for index, start in enumerate(starts))
    # By default it would ask a server for a newer version.
    return ["flexbar", "--version-check", "OFF", "--threads", "2", "--adapter-seq", adapter,
            "--target", str(folder / "out"), "--reads", _write(folder / "in.fasta", reads)]


PROGRAMS = {
    "python": Program("CPython on malloc: build, serialise, parse and index", sys.executable,
                      8_000, _script(sys.executable, "-S", "documents.py")),
    "perl": Program("Perl: build and drop large hash tables", "perl", 50_000,
                    _script("perl", "tables.pl")),
    "lua": Program("Lua, which allocates by realloc: grow and collect tables and strings",
                   "lua5.4", 150_000, _script("lua5.4", "routes.lua")),
    "cc1plus": Program("GCC's C++ compiler: instantiate and optimise templates", "g++", 100,
                       _compile, result_file="out"),
    "jq": Program("jq: parse, group and print JSON", "jq", 30_000, _jq),
    "xmllint": Program("libxml2: parse a document and search it", "xmllint", 100_000, _xmllint),
    "sqlite": Program("The SQLite shell: load, index, update and query in memory", "sqlite3",
                      50_000, _sqlite),
    "flexbar": Program("Flexbar, on a oneTBB pipeline of two threads: trim DNA reads", "flexbar",
                       60_000, _flexbar, threads=2, result_file="out.fasta"),
}

#!/usr/bin/env python3
"""Runs clang-tidy on source files, skipping those that it has already found clean.

A clean result is remembered under a hash of all that decides it: the tool, its settings, the
compiler's flags and the bytes of every file included. Paths inside the checkout count as relative,
so checkouts share results.

Nearly all of clang-tidy's time goes to the headers of libraries. Files with the same flags are
therefore checked together, as one unit that includes them all. Only a pass is taken from a unit:
the files that it complains of, perhaps only for having private names in common, are checked apart.
"""

import argparse
import functools
import hashlib
import json
import re
import shlex
import subprocess
import sys
import tempfile
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

TIDY = "clang-tidy-16"
ROOT = Path(__file__).resolve().parent.parent
SETTINGS = ROOT / ".clang-tidy"
FILES_IN_A_UNIT = 16


@dataclass(frozen=True)
class Source:
    path: Path
    compiler: str
    flags: tuple[str, ...]


def read_sources(build: Path) -> dict[Path, Source]:
    sources = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        path = Path(entry["file"]).resolve()
        sources[path] = Source(path, words[0], tuple(words[1 : words.index("-o")]))
    return sources


@functools.cache
def content_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@functools.cache
def tool_hash() -> str:
    version = subprocess.check_output([TIDY, "--version"], text=True).splitlines()[0]
    return version + content_hash(SETTINGS) + content_hash(Path(__file__))


def key(source: Source) -> str:
    rule = subprocess.check_output([source.compiler, *source.flags, "-M", source.path], text=True)
    included = [Path(word).resolve() for word in shlex.split(rule.replace("\\\n", " "))[1:]]
    parts = [tool_hash(), *source.flags, *(f"{path} {content_hash(path)}" for path in included)]
    return hashlib.sha256("\n".join(parts).replace(str(ROOT), "").encode()).hexdigest()


def form_units(sources: list[Source]) -> list[list[Source]]:
    """Groups the sources, largest group first. A file that includes itself stays alone."""
    groups = defaultdict(list)
    for source in sources:
        alone = "HWY_TARGET_INCLUDE" in source.path.read_text()
        groups[source.flags, source.path if alone else None].append(source)
    units = []
    for group in groups.values():
        count = -(-len(group) // FILES_IN_A_UNIT)
        size = -(-len(group) // count)
        units += [group[start : start + size] for start in range(0, len(group), size)]
    return sorted(units, key=len, reverse=True)


def run_tidy(unit: list[Source]) -> subprocess.CompletedProcess[str]:
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as file:
        file.writelines(f'#include "{source.path}"\n' for source in unit)
        file.flush()
        main = unit[0].path if len(unit) == 1 else file.name
        own_files = r"/(core|server|client|proto|tests)/.*(\.cc|[^b]\.h)$"
        command = [TIDY, "--quiet", f"--config-file={SETTINGS}", f"--header-filter={own_files}"]
        return subprocess.run(
            [*command, main, "--", *unit[0].flags, "-Wno-error"],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )


def find_clean(unit: list[Source]) -> list[Source]:
    """Returns the sources that pass, and prints what is wrong with the others."""
    outcome = run_tidy(unit)
    if outcome.returncode == 0:
        return unit
    if len(unit) == 1:
        print(outcome.stdout, flush=True)
        return []
    named = set(re.findall(r"^(.+\.cc):\d+:\d+: error", outcome.stdout, re.MULTILINE))
    suspects = [source for source in unit if str(source.path) in named]
    if not 0 < len(suspects) < len(unit):
        suspects = unit[: len(unit) // 2]
    return find_clean(suspects) + find_clean([source for source in unit if source not in suspects])


def main() -> int:
    parser = argparse.ArgumentParser(description="Runs clang-tidy on the files that have changed.")
    parser.add_argument("--build", type=Path, required=True, help="CMake's build directory")
    parser.add_argument("--cache", type=Path, required=True, help="where clean results are kept")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()

    known = read_sources(arguments.build)
    if strays := [str(file) for file in arguments.files if file.resolve() not in known]:
        sys.exit(f"no CMake target builds {', '.join(strays)}")
    sources = [known[file.resolve()] for file in arguments.files]
    arguments.cache.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        keys = pool.map(key, sources)
        marks = {source: arguments.cache / name for source, name in zip(sources, keys, strict=True)}
        stale = [source for source in sources if not marks[source].exists()]
        print(f"{TIDY}: {len(stale)} of {len(sources)} files to check", flush=True)

        def check(unit: list[Source]) -> None:
            for source in find_clean(unit):
                marks[source].touch()

        list(pool.map(check, form_units(stale)))
    return 0 if all(mark.exists() for mark in marks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())

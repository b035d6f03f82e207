"""The CPU that the benchmarks run on, and how processes are held to its cores."""

import os
import platform
import re
from pathlib import Path

CORES = sorted(os.sched_getaffinity(0))
ONE_CORE = CORES[-1:]

_CPU_INFO = Path("/proc/cpuinfo").read_text()


def pinned(cores: list[int], *command: object) -> list[str]:
    return ["taskset", "--cpu-list", ",".join(map(str, cores)), *map(str, command)]


def two_cores() -> list[int]:
    """Two cores that are not threads of one physical core, if there are such."""

    def siblings(core: int) -> str:
        path = Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list")
        return path.read_text() if path.exists() else str(core)

    others = [core for core in CORES if siblings(core) != siblings(ONE_CORE[0])]
    return (others or CORES[:-1])[-1:] + ONE_CORE


def vectors() -> tuple[str, float]:
    """The widest vector instructions, and the share of the speed-up targets that they must meet."""
    words = set(_CPU_INFO.split())
    if words >= {"avx512f", "avx512vl", "avx512dq", "avx512bw"}:
        return "AVX-512", 1.0
    if "avx2" in words:
        return "AVX2", 0.6
    return "NEON" if "asimd" in words else "no vector instructions", 0.25


def describe() -> str:
    fields = dict(re.findall(r"^(model name|cpu family|model)\s*: (.*)$", _CPU_INFO, re.MULTILINE))
    name = fields.get("model name", platform.machine())
    if "cpu family" in fields:
        name += f" (family {fields['cpu family']}, model {fields['model']})"
    return f"{name}, {len(CORES)} cores, {vectors()[0]}"

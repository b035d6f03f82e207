"""What the service costs around the mathematics: workers, the store, memory, compiling, reading."""

import statistics
import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from cases import EXAMPLES, GROWTH, VOLATILITY
from machine import CORES, ONE_CORE, pinned, two_cores
from report import Line
from service import BUILD, Server
from timing import BenchError, Effort, median_seconds


def workers(effort: Effort) -> Iterator[Line]:
    """two workers against one"""
    if len(CORES) < 2:
        print("Left out: there is only one core.", file=sys.stderr)
        return

    def chains(server: Server) -> float:
        flags = ["--chains", 4, "--particles", 2000, "--warmup", 300, "--iterations", 1200]
        return server.motes("fit", GROWTH.model, GROWTH.data, *flags, "--seed", 1).seconds

    def one_filter(server: Server) -> float:
        return server.likelihoods(VOLATILITY, 1_000_000, replicates=1, seed=1).seconds

    with Server() as one, Server(two_cores(), workers=2) as two:
        for work, action, must in (
            ("Two workers, 4 chains on growth", chains, 1.8),
            ("Two workers, one filter of 1,000,000 on volatility", one_filter, 1.6),
        ):
            actions = {"one": partial(action, one), "two": partial(action, two)}
            times = median_seconds(actions, min(effort.turns, 3))
            detail = f"{times['two']:.2f} s, against {times['one']:.2f} s on one"
            yield Line(work, times["one"] / times["two"], "x", detail, must, 1.95)


def store(effort: Effort) -> Iterator[Line]:
    """the share of a fit's time that goes to storing and streaming"""
    shares = []
    # With every core to hand, the threads that store and stream do not interrupt the worker and so
    # hide in its time. What they do beside it shows in the server's CPU time.
    with Server(CORES) as server:
        for seed in range(min(effort.turns, 3)):
            before = server.cpu_seconds()
            reply = server.motes("fit", VOLATILITY.model, VOLATILITY.data, "--seed", seed)
            total = max(reply.seconds, server.cpu_seconds() - before)
            computing = server.motes("list", "--limit", 1).json["jobs"][0]["compute_seconds"]
            shares.append((100 * (1 - computing / total), total))
    share, total = statistics.median_low(shares)
    detail = f"of {total:.1f} s, the default fit on volatility"
    yield Line("Store and streaming", share, "%", detail, 5, 2, lower_is_better=True)


def memory(effort: Effort) -> Iterator[Line]:
    """the server's peak memory"""

    def peak_of_filter(rows: int) -> float:
        with Server() as server:
            server.run_filter("filter", server.simulated(GROWTH, rows), 1_000_000, "--seed", 1)
            return server.peak_megabytes()

    short, long = peak_of_filter(20), peak_of_filter(400)
    detail = f"{long:.0f} MB, against {short:.0f} MB; 1,000,000 particles"
    work = "Memory of a filter, 400 rows against 20"
    yield Line(work, long / short, "x", detail, 1.1, lower_is_better=True)

    with Server() as server:
        case = server.simulated(GROWTH, 10)
        flags = ["--chains", 4, "--particles", 64, "--iterations", 250_000, "--seed", 1]
        server.motes("fit", case.model, case.data, *flags, "--out", server.scratch / "fit")
        with (server.scratch / "fit/draws.csv").open() as file:
            detail = f"{sum(1 for _ in file) - 1:,} draws stored, summarised and fetched"
        peak = server.peak_megabytes()
    yield Line("Memory of a long fit", peak, " MB", detail, 200, lower_is_better=True)


def compiling(effort: Effort) -> Iterator[Line]:
    """the time to compile a model"""
    with Server() as server:

        def check(name: str) -> float:
            return float(server.motes("check", EXAMPLES / name).json["compile_seconds"])

        actions = {path.name: partial(check, path.name) for path in EXAMPLES.glob("*.ssm")}
        times = median_seconds(actions, effort.turns)
    slowest = max(times, key=lambda name: times[name])
    detail = f"{slowest}, the slowest example, as the server times it"
    yield Line("Compiling a model", 1000 * times[slowest], " ms", detail, 50, lower_is_better=True)


def reader(effort: Effort) -> Iterator[Line]:
    """the data reader, which prints its own figures"""
    if subprocess.run(pinned(ONE_CORE, BUILD / "tests/reader_bench")).returncode != 0:
        raise BenchError("reader_bench failed")
    yield from ()

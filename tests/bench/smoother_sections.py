"""The cost of smoothing, and of taking in one more row."""

import math
import statistics
from collections.abc import Iterator
from datetime import datetime
from functools import partial

import rivals
from cases import GROWTH, LINEAR, RENEWAL, Case
from report import Line, speed_up
from service import Server
from timing import BenchError, Effort, median_seconds

PARTICLES = 10_000
LAG = 40

# Linear growth gives 1, and quadratic growth 4.
MOST_GROWTH = 1.5

# Passed by Student's t with 20 degrees of freedom at one row in 400,000.
MOST_STANDARD_ERRORS = 6.5


def _check_rows(ours: list[list[float]], theirs: list[list[float]]) -> None:
    for row, (a, b) in enumerate(
        zip(zip(*ours, strict=True), zip(*theirs, strict=True), strict=True)
    ):
        error = math.sqrt((statistics.variance(a) + statistics.variance(b)) / len(a))
        if abs(statistics.fmean(a) - statistics.fmean(b)) > MOST_STANDARD_ERRORS * error:
            raise BenchError(f"renewal: Motes and the scalar smoother disagree at row {row + 1}")


def _seconds_in_server(job: dict[str, str]) -> float:
    start, end = (datetime.fromisoformat(job[key]) for key in ("create_time", "end_time"))
    return (end - start).total_seconds()


def fixed_lag(effort: Effort) -> Iterator[Line]:
    """the fixed-lag smoother against a scalar C++ one"""
    sigma = RENEWAL.parameters["sigma"]
    flags = ["--set", RENEWAL.settings, "--particles", PARTICLES, "--lag", LAG, "--keep", "r"]
    ours, theirs, jobs = [], [], []
    with Server() as server, rivals.scalar() as baseline:
        for seed in range(20 * effort.turns):
            ours.append(server.motes("smooth", RENEWAL.model, RENEWAL.data, *flags, "--seed", seed))
            jobs.append(server.motes("list", "--limit", 1).json["jobs"][0])
            settings = {"sigma": sigma, "particles": PARTICLES, "lag": LAG, "seed": seed}
            theirs.append(baseline.ask(task="renewal", rows=RENEWAL.rows, **settings))
    _check_rows(
        [reply.json["states"]["r"]["mean"] for reply in ours],
        [[row[0] for row in reply["values"]] for reply in theirs],
    )
    seconds = statistics.median(reply.seconds for reply in ours)
    scalar = statistics.median(reply["seconds"] for reply in theirs)
    detail = f"{1e3 * seconds:.1f} ms, against {1e3 * scalar:.1f} ms"
    yield Line(f"renewal, lag {LAG}, against scalar", scalar / seconds, "x", detail)
    # Loading the command takes about as long as so short a job. The scalar time has no such part.
    inside = statistics.median(_seconds_in_server(job) for job in jobs)
    work = "the same, from the job's creation to its end"
    yield speed_up(work, scalar / inside, f"{1e3 * inside:.1f} ms", 5, 10)


def smoothers(effort: Effort) -> Iterator[Line]:
    """how each smoother's time grows with rows and particles"""
    # Large enough that starting the command is a small part of each.
    sizes = [
        ("kalman", LINEAR, 20_000, 0),
        ("fixed-lag", GROWTH, 2000, 10_000),
        ("backward", GROWTH, 400, 5000),
        ("two-filter", GROWTH, 200, 3000),
        ("pimh", GROWTH, 100, 300),
        ("map", GROWTH, 200, 600),
    ]

    def seconds(method: str, case: Case, particles: int) -> float:
        flags = ["--method", method, "--set", case.settings, "--seed", 1]
        flags += ["--particles", particles] if particles else []
        return server.motes("smooth", case.model, case.data, *flags).seconds

    with Server() as server:
        for method, case, rows, particles in sizes:
            short, long = server.simulated(case, rows), server.simulated(case, 4 * rows)
            actions = {
                "base": partial(seconds, method, short, particles),
                "rows": partial(seconds, method, long, particles),
            }
            if particles and method != "map":
                actions["particles"] = partial(seconds, method, short, 4 * particles)
            times = median_seconds(actions, min(effort.turns, 3))
            base = times.pop("base")
            for name, time in times.items():
                work = f"{method}, unit cost with 4 times the {name}"
                detail = f"{time:.2f} s, against {base:.2f} s"
                yield Line(work, time / base / 4, "x", detail, MOST_GROWTH, lower_is_better=True)


def append(effort: Effort) -> Iterator[Line]:
    """appending a row after a long history, against a short one"""

    def seconds(job: str) -> float:
        return server.motes("append", job, server.scratch / "row.csv").seconds

    with Server() as server:
        (server.scratch / "row.csv").write_text("y\n1.5\n")
        actions = {}
        for rows in (100, 100_000):
            reply = server.run_filter("filter", server.simulated(GROWTH, rows), 1000)
            actions[str(rows)] = partial(seconds, reply.json["provenance"]["job_id"])
        short, long = median_seconds(actions, 10 * effort.turns).values()
    detail = f"{1e3 * long:.1f} ms, against {1e3 * short:.1f} ms after 100"
    work = "append, after 100,000 rows"
    yield Line(work, long / short, "x", detail, MOST_GROWTH, lower_is_better=True)

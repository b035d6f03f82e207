"""The cost of a particle."""

import statistics
from collections.abc import Iterator
from functools import partial

import rivals
from cases import CASES, GROWTH, VOLATILITY, Case
from report import Line, speed_up
from service import Server
from timing import Effort, Record, check_agreement, median_seconds, race

PARTICLES = 5000

# The speed-up over the scalar filter that each model must reach, and the one to aim for.
SCALAR_TARGETS = {
    "growth": (9, 18),
    "volatility": (10, 18),
    "school_flu": (8, 12),
    "hidden_renewal": (6, 10),
    "lorenz96": (6, 10),
}


def _nanoseconds(record: Record, case: Case, particles: int = PARTICLES) -> float:
    return 1e9 * record.seconds / (particles * len(case.rows))


def _against(
    case: Case, server: Server, others: list[rivals.Rival], effort: Effort
) -> tuple[float, str]:
    """The speed-up over the fastest of `others`, and the times behind it."""
    contestants = {"Motes": partial(server.likelihoods, case, PARTICLES)}
    contestants |= {other.name: partial(other.likelihoods, case, PARTICLES) for other in others}
    records = race(contestants, effort)
    check_agreement(case.name, records)
    costs = {name: _nanoseconds(record, case) for name, record in records.items()}
    times = ", ".join(f"{name} {ns:.{2 if ns < 10 else 0}f} ns" for name, ns in costs.items())
    mean = statistics.fmean(records["Motes"].log_likelihoods)
    return min(costs[other.name] for other in others) / costs["Motes"], f"{times}; log L {mean:.1f}"


def scalar(effort: Effort) -> Iterator[Line]:
    """likelihood against scalar C++ filters"""
    with Server() as server, rivals.scalar() as baseline:
        for case in CASES:
            figure, detail = _against(case, server, [baseline], effort)
            work = f"{case.name}, against scalar"
            yield speed_up(work, figure, detail, *SCALAR_TARGETS[case.name])


def peers(effort: Effort) -> Iterator[Line]:
    """likelihood against particles and cuthbert, from PyPI"""
    effort = Effort(min(effort.turns, 3), effort.seconds)
    with Server() as server, rivals.peer("particles") as first, rivals.peer("cuthbert") as second:
        for case in CASES:
            figure, detail = _against(case, server, [first, second], effort)
            yield speed_up(f"{case.name}, against the faster peer", figure, detail, 5, 15)


def sizes(effort: Effort) -> Iterator[Line]:
    """the cost of a particle in small and large filters"""
    effort = Effort(min(effort.turns, 3), effort.seconds)
    counts = (PARTICLES, 128, 1_000_000)
    with Server() as server:
        for case in (GROWTH, VOLATILITY):
            records = race({str(n): partial(server.likelihoods, case, n) for n in counts}, effort)
            usual, *others = (_nanoseconds(records[str(n)], case, n) for n in counts)
            for count, cost in zip(counts[1:], others, strict=True):
                work = f"{case.name}, cost at {count:,} particles"
                detail = f"{cost:.2f} ns, against {usual:.2f} ns at {PARTICLES:,}"
                yield Line(work, cost / usual, "x", detail, 1.6, 1.2, lower_is_better=True)


def summaries(effort: Effort) -> Iterator[Line]:
    """filter, with its quantiles, against likelihood"""
    rows = 30_000  # so that starting the command is a small part of either

    def seconds(command: str, case: Case) -> float:
        return server.run_filter(command, case, PARTICLES, "--seed", 1).seconds

    with Server() as server:
        for case in (GROWTH, VOLATILITY):
            long = server.simulated(case, rows)
            actions = {name: partial(seconds, name, long) for name in ("filter", "likelihood")}
            times = median_seconds(actions, effort.turns)
            work = f"{case.name}, filter against likelihood"
            detail = f"{times['filter']:.2f} s, against {times['likelihood']:.2f} s; {rows:,} rows"
            figure = times["filter"] / times["likelihood"]
            yield Line(work, figure, "x", detail, 3, 2, lower_is_better=True)

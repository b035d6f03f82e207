"""Times several contestants in turns, so that a drift in the machine's speed falls on them all."""

import math
import statistics
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


class BenchError(Exception):
    """A section cannot give a figure that deserves trust."""


@dataclass(frozen=True)
class Effort:
    turns: int
    seconds: float  # of one contestant's turn


@dataclass(frozen=True)
class Run:
    seconds: float
    log_likelihoods: list[float]


# Runs a number of replicates from a seed.
Contestant = Callable[[int, int], Run]


@dataclass
class Record:
    times: list[float] = field(default_factory=list)  # of one replicate, in each turn
    log_likelihoods: list[float] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)


def race(contestants: Mapping[str, Contestant], effort: Effort) -> dict[str, Record]:
    replicates = {name: _fill(run, effort.seconds) for name, run in contestants.items()}
    records = {name: Record() for name in contestants}
    for turn in range(effort.turns):
        for name, contestant in contestants.items():
            run = contestant(replicates[name], turn + 1)
            records[name].times.append(run.seconds / replicates[name])
            records[name].log_likelihoods += run.log_likelihoods
    return records


def _fill(contestant: Contestant, seconds: float) -> int:
    """The number of replicates that take about `seconds`. Finding it also warms the caches."""
    replicates = 1
    while (taken := contestant(replicates, 0).seconds) < seconds / 4:
        replicates *= 4
    return max(1, round(replicates * seconds / taken))


def median_seconds(actions: Mapping[str, Callable[[], float]], turns: int) -> dict[str, float]:
    """Like race(), for actions of a fixed size that return their own time."""
    times = [{name: action() for name, action in actions.items()} for _ in range(turns)]
    return {name: statistics.median(turn[name] for turn in times) for name in actions}


# Two right answers are further apart than this about once in 100,000 comparisons.
MOST_STANDARD_ERRORS = 4.5


def check_agreement(what: str, records: Mapping[str, Record]) -> None:
    """All run one algorithm, so their estimates of the log-likelihood share one distribution."""
    samples = {name: record.log_likelihoods for name, record in records.items()}
    first = max(samples, key=lambda name: len(samples[name]))
    if len(samples[first]) < 2:
        raise BenchError(f"{what}: too few estimates to compare")
    for name, sample in samples.items():
        if not all(map(math.isfinite, sample)):
            raise BenchError(f"{what}: {name} gives a log-likelihood that is not finite")
    mean, sd = statistics.fmean(samples[first]), statistics.stdev(samples[first])
    for name, sample in samples.items():
        error = sd * math.sqrt(1 / len(sample) + 1 / len(samples[first]))
        if abs(statistics.fmean(sample) - mean) > MOST_STANDARD_ERRORS * error:
            raise BenchError(
                f"{what}: the mean log-likelihood is {mean:.3f} by {first} but"
                f" {statistics.fmean(sample):.3f} by {name} (standard error {error:.3f})"
            )

"""The time to a posterior."""

import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import rivals
from cases import GROWTH, HIDDEN_RENEWAL, REAL_DATA, VOLATILITY, Case, read_columns
from report import Line, speed_up
from service import Server
from timing import MOST_STANDARD_ERRORS, BenchError, Effort

TARGET_ESS = 2000

# What a long run of a hand-tuned random walk needs on the exchange rates.
PARTICLE_ROWS_PER_DRAW = 4.0e6

# mu, logit(rho) and log(sigma), each as a column of draws.
Draws = Sequence[Sequence[float]]


def effective_sample_size(draws: Sequence[float]) -> float:
    """By Geyer's (1992) initial positive sequence."""
    mean = statistics.fmean(draws)
    centred = [draw - mean for draw in draws]

    def covariance(lag: int) -> float:
        return math.fsum(a * b for a, b in zip(centred, centred[lag:], strict=False))

    total, lag = -covariance(0), 0
    while (pair := covariance(lag) + covariance(lag + 1)) > 0:
        total += 2 * pair
        lag += 2
    return len(draws) * covariance(0) / total if total > 0 else 1.0


def _unconstrained(draws_file: Path) -> Draws:
    mu, rho, sigma = zip(*read_columns(draws_file, ["mu", "rho", "sigma"]), strict=True)
    return [mu, [math.log(x / (1 - x)) for x in rho], [math.log(x) for x in sigma]]


def _cholesky(draws: Draws, scale: float) -> list[list[float]]:
    """The lower triangular factor of `scale` squared times the covariance."""
    factor = [[0.0] * len(draws) for _ in draws]
    for i in range(len(draws)):
        for j in range(i + 1):
            rest = scale**2 * statistics.covariance(draws[i], draws[j])
            rest -= sum(factor[i][k] * factor[j][k] for k in range(j))
            factor[i][j] = math.sqrt(rest) if i == j else rest / factor[j][j]
    return factor


class TunedRandomWalk:
    """PMMH on the scalar filter, tuned as by someone who already knows the posterior.

    It starts at the posterior mean. Its steps have 2.38^2 / 3 times the posterior's covariance, and
    its particles give the log-likelihood a variance of 1.5 there (Doucet et al. 2015).
    """

    def __init__(self, baseline: rivals.Rival, posterior: Draws) -> None:
        self._baseline = baseline
        self._factor = _cholesky(posterior, 2.38 / math.sqrt(3))
        mu, logit_rho, log_sigma = self._start = [statistics.fmean(x) for x in posterior]
        centre = {"mu": mu, "rho": 1 / (1 + math.exp(-logit_rho)), "sigma": math.exp(log_sigma)}
        case = Case(VOLATILITY.name, VOLATILITY.data, VOLATILITY.columns, centre)
        pilot = baseline.likelihoods(case, particles=100, replicates=300, seed=0)
        self.particles = math.ceil(100 * statistics.variance(pilot.log_likelihoods) / 1.5)
        self._iteration_seconds = pilot.seconds / 300 * self.particles / 100
        self.chain: list[list[float]] = []
        self.seconds = 0.0

    def run(self, seconds: float) -> None:
        reply = self._baseline.ask(
            task="volatility_chain",
            rows=VOLATILITY.rows,
            particles=self.particles,
            iterations=math.ceil(seconds / self._iteration_seconds),
            start=self.chain[-1] if self.chain else self._start,
            factor=self._factor,
            seed=len(self.chain) + 1,
        )
        self.chain += reply["values"]
        self.seconds += reply["seconds"]

    def checked_ess(self, posterior: Draws) -> float:
        """The least effective sample size, if the chain's means agree with the posterior's."""
        sizes = []
        for own, other in zip(zip(*self.chain, strict=True), posterior, strict=True):
            sizes.append(effective_sample_size(own))
            error = statistics.stdev(other) * math.sqrt(1 / sizes[-1] + 1 / TARGET_ESS)
            if abs(statistics.fmean(own) - statistics.fmean(other)) > MOST_STANDARD_ERRORS * error:
                raise BenchError("volatility: Motes and the scalar chain disagree on the posterior")
        return min(sizes)


def fit(effort: Effort) -> Iterator[Line]:
    """the default fit against a hand-tuned scalar PMMH"""
    times = []
    with Server() as server, rivals.scalar() as baseline:
        for turn in range(min(effort.turns, 3)):
            flags = ["--target-ess", TARGET_ESS, "--seed", turn + 1]
            result = server.motes("fit", VOLATILITY.model, VOLATILITY.data, *flags)
            if not result.json["fit"]["converged"]:
                raise BenchError(f"volatility: the fit with seed {turn + 1} did not converge")
            times.append(result.seconds)
            if turn == 0:
                server.motes("result", result.json["provenance"]["job_id"], "--out", server.scratch)
                posterior = _unconstrained(server.scratch / "draws.csv")
                walk = TunedRandomWalk(baseline, posterior)
            walk.run(12 * effort.seconds)
    seconds = statistics.median(times)
    particle_rows = len(walk.chain) * walk.particles * len(VOLATILITY.rows)
    ess = walk.checked_ess(posterior)

    def against(rows_per_draw: float) -> tuple[float, str]:
        scalar_seconds = TARGET_ESS * rows_per_draw * walk.seconds / particle_rows
        detail = f"{seconds:.1f} s, against {scalar_seconds:.0f} s"
        return scalar_seconds / seconds, f"{detail} at {rows_per_draw / 1e6:.1f}M a draw"

    work = f"volatility, fit to an ESS of {TARGET_ESS:,}"
    figure, detail = against(particle_rows / ess)
    detail += f" (±{100 * math.sqrt(10 / ess):.0f}%)"
    if VOLATILITY.data.is_relative_to(REAL_DATA):
        yield speed_up(work, *against(PARTICLE_ROWS_PER_DRAW), 20, 50)
        yield Line("The same, by this run's scalar chain", figure, "x", detail)
    else:
        yield speed_up(work, figure, detail, 20, 50)


def warm(effort: Effort) -> Iterator[Line]:
    """a refit with one more week, warm against cold"""
    model, data = HIDDEN_RENEWAL.model, HIDDEN_RENEWAL.data
    with Server() as server:
        shorter = server.scratch / "shorter.csv"
        shorter.write_text("".join(data.read_text().splitlines(keepends=True)[:-7]))
        for label, flags in (("", []), (", both to an ESS of 400", ["--target-ess", 400])):
            colds, warms = [], []
            for seed in range(1, effort.turns + 1):
                earlier = server.motes("fit", model, shorter, *flags, "--seed", seed).json
                start = ["--warm", earlier["provenance"]["job_id"]]
                for times, own in ((colds, []), (warms, start)):
                    seconds, result = server.timed("fit", model, data, *flags, *own, "--seed", seed)
                    if not result["fit"]["converged"]:
                        raise BenchError(f"hidden_renewal: seed {seed} did not converge")
                    times.append(seconds)
            cold, warmed = statistics.fmean(colds), statistics.fmean(warms)
            work, detail = (
                f"hidden_renewal, warm refit{label}",
                f"{warmed:.1f} s, against {cold:.1f} s",
            )
            yield Line(work, cold / warmed, "x", detail, must=None if flags else 2)


def classic(effort: Effort) -> Iterator[Line]:
    """50,000 iterations of PMMH with 5,000 particles on growth (only if named)"""
    flags = ["--chains", 1, "--warmup", 0, "--iterations", 50_000, "--particles", 5000]
    flags += ["--ess-threshold", 1, "--start", GROWTH.settings, "--seed", 1]
    flags += ["--proposal-sd", "state_var=0.3,noise_var=0.5"]
    with Server() as server:
        result = server.motes("fit", GROWTH.model, GROWTH.data, *flags)
    means = ", ".join(f"{name} {x['mean']:.2f}" for name, x in result.json["parameters"].items())
    work = "growth, 50,000 iterations of 5,000 particles"
    yield Line(work, result.seconds, " s", f"one chain; means {means}")

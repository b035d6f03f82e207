"""The default fit and maximisation of published models, against the tools that their users have."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

import rivals
from cases import VOLATILITY
from gallery_sections import GALLERY, inputs, reference
from report import Line
from service import Server
from timing import MOST_STANDARD_ERRORS, BenchError, Effort

TARGET_ESS = 1000
# Of a chain. A fit that has not converged by then counts with the effective draws that it has.
MOST_ITERATIONS = 10_000
POSTERIORS = ["factor", "factor_wide", "diamonds", "flu_ages", "phenobarbital", "tumour"]
POSTERIORS += ["oil", "oil_leverage", "van_drivers", "tracking"]
NEARLY_NORMAL = ["factor", "factor_wide", "diamonds"]
# The effective size that the reference posteriors have at least.
REFERENCE_ESS = 400


def _check(who: str, name: str, means: dict[str, float], ess: float) -> None:
    for parameter, known in reference()[name]["posterior"].items():
        error = known["sd"] * math.sqrt(1 / ess + 1 / REFERENCE_ESS)
        if abs(means[parameter] - known["mean"]) > MOST_STANDARD_ERRORS * error:
            raise BenchError(f"{name}: by {who} the mean of {parameter} is {means[parameter]:.4g}")


def _fit(server: Server, seed: int, *files: object) -> tuple[float, float, dict[str, Any]]:
    """The effective draws for each CPU second, their number, and the result."""
    limits = ["--target-ess", TARGET_ESS, "--max-iterations", MOST_ITERATIONS]
    seconds, result = server.timed("fit", *files, *limits, "--seed", seed)
    ess = min(summary["ess_bulk"] for summary in result["parameters"].values())
    return ess / seconds, ess, result


def _own_rate(server: Server, name: str, effort: Effort) -> tuple[float, str]:
    rates, unconverged = [], 0
    for seed in range(1, 1 + min(effort.turns, 3)):
        rate, ess, result = _fit(server, seed, *inputs(name))
        _check("Motes", name, {k: v["mean"] for k, v in result["parameters"].items()}, ess)
        rates.append(rate)
        unconverged += not result["fit"]["converged"]
    route = "twisted" if result["fit"].get("filter") == "twisted" else result["method"]
    if unconverged:
        route += f" ({unconverged} of {len(rates)} fits had not converged)"
    return statistics.median(rates), route


def _rival_rate(rival: rivals.Rival, name: str, tuned: bool = False) -> float:
    """As if it had stopped at the target, with one warm-up."""
    known = reference()[name]["posterior"]
    vectors: dict[str, list[str]] = {}
    for parameter in sorted(known, key=lambda each: (len(each), each)):
        vectors.setdefault(parameter.partition("[")[0], []).append(parameter)
    means = {key: [known[each]["mean"] for each in vectors[key]] for key in sorted(vectors)}
    reply = rival.ask(task=name, data=str(inputs(name)[1]), means=means, seed=1, tuned=tuned)
    names = [parameter for key in means for parameter in vectors[key]]
    _check(rival.name, name, dict(zip(names, reply["values"], strict=True)), reply["ess"])
    seconds = reply["warmup_seconds"] + reply["seconds"] * TARGET_ESS / reply["ess"]
    return float(TARGET_ESS / seconds)


def posteriors(effort: Effort) -> Iterator[Line]:
    """default fits of the gallery, against NumPyro and stochvol"""
    if not GALLERY.exists():
        return
    ratios = []
    with Server() as server, rivals.numpyro() as numpyro:
        for name in POSTERIORS:
            own, route = _own_rate(server, name, effort)
            others = {"NumPyro": _rival_rate(numpyro, name)}
            if name == "oil":
                with rivals.stochvol() as stochvol:
                    others["stochvol"] = _rival_rate(stochvol, name)
            ratios.append(own / max(others.values()))
            detail = f"{own:.4g} effective draws a second by {route}, against "
            detail += " and ".join(f"{who}'s {rate:.4g}" for who, rate in others.items())
            yield Line(f"fit {name}", ratios[-1], "x", detail, 1.5, 10)
            if name in NEARLY_NORMAL:
                rate = _rival_rate(numpyro, name, tuned=True)
                work = "The same, with NumPyro also given the posterior's curvature"
                yield Line(work, own / rate, "x", f"against {rate:.4g}")
    yield Line("Their geometric mean", statistics.geometric_mean(ratios), "x", "", 4, 20)


def long_series(effort: Effort) -> Iterator[Line]:
    """the cost of an effective draw, with ten times the rows"""
    rates = {}
    with Server() as server:
        for rows in (750, 7500):
            case = server.simulated(VOLATILITY, rows)
            seeds = range(1, 1 + min(effort.turns, 3))
            rates[rows] = statistics.median(
                _fit(server, seed, case.model, case.data)[0] for seed in seeds
            )
    detail = f"{rates[750]:.3g} and {rates[7500]:.3g} effective draws a second"
    work = "volatility: cost of an effective draw, 7,500 rows against 750"
    yield Line(work, rates[750] / rates[7500], "x", detail, 15, 10, lower_is_better=True)


def maxima(effort: Effort) -> Iterator[Line]:
    """default maximisations, against statsmodels and release 1.0's method"""
    if not GALLERY.exists():
        return
    seeds = range(1, 1 + effort.turns)

    def own(name: str) -> tuple[float, float]:
        # The rival smooths no states either.
        command = ["maximize", *inputs(name), "--no-states"]
        runs = [server.timed(*command, "--seed", seed) for seed in seeds]
        worst = min(result["log_likelihood"] for _, result in runs)
        return statistics.median(seconds for seconds, _ in runs), worst

    with Server() as server, rivals.numpyro() as statsmodels:
        for name in ("seatbelt", "sunspots", "factor"):
            seconds, reached = own(name)
            data = str(inputs(name)[1])
            replies = [statsmodels.ask(task=name, data=data) for _ in range(1 + effort.turns)][1:]
            if reached < replies[0]["values"][0] - 0.01:
                raise BenchError(f"{name}: statsmodels finds a higher maximum than {reached}")
            theirs = statistics.median(reply["seconds"] for reply in replies)
            detail = f"{1e3 * seconds:.0f} ms, against {1e3 * theirs:.0f} ms"
            yield Line(
                f"maximize {name}, against statsmodels", theirs / seconds, "x", detail, 2, 20
            )
        seconds = own("phenobarbital")[0]
        before = server.timed(
            "maximize", *inputs("phenobarbital"), "--no-states", "--method=if2", "--seed=1"
        )[0]
        detail = f"{seconds:.2f} s, against {before:.1f} s"
        yield Line("maximize phenobarbital, against if2", before / seconds, "x", detail, 30, 100)

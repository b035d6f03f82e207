"""Simulators for which one filter is costly. F is release 1.0's time for a filter of 10,000."""

import math
import statistics
from collections.abc import Iterator
from typing import Any

import rivals
from gallery_sections import GALLERY, inputs, reference
from report import Line
from service import Server
from timing import Effort

# The shortfall in the log-likelihood and the time in F that each must reach, and those aimed for.
MAXIMA = {"london": ((5, 500), (1, 150)), "dacca": ((10, 3000), (2, 1000))}
FITS = {"blowflies": (2500, 800), "age_groups": (300, 100)}
PEER_PARTICLES = 2000


def _setting(values: dict[str, float]) -> str:
    return "--set=" + ",".join(f"{name}={value}" for name, value in values.items())


def _filter_seconds(server: Server, name: str, files: list[object], effort: Effort) -> float:
    flags = [_setting(reference()[name]["at"]), "--particles", 10_000]
    return statistics.median(
        server.timed("likelihood", *files, *flags, "--seed", seed)[0]
        for seed in range(min(effort.turns, 3))
    )


def _workaround(name: str) -> list[object]:
    model, data, *_ = inputs(name)
    rewritten = GALLERY / f"workarounds/{name}.ssm"
    return [rewritten if rewritten.exists() else model, data]


def _unit(release: Server, name: str, effort: Effort) -> float:
    return _filter_seconds(release, name, _workaround(name), effort)


def _seeds(effort: Effort) -> range:
    return range(1, 1 + min(effort.turns, 3))


def _listed(figures: list[float]) -> str:
    return ", ".join(f"{figure:,.4g}" for figure in figures)


def _chain(side: int) -> str:
    return f"""initial {{ for i in 1:{side} {{ x[i] ~ normal(0, 1) }} }}
        transition {{
          for i in 1:{side} {{ x[t, i] ~ normal((x[t-1, i] + x[t-1, 1 + i % {side}]) / 3, 1) }}
        }}
        observation {{ y ~ normal(x[1], 1) }}"""


def _seconds_for_a_state(server: Server, states: int) -> float:
    model, data = server.scratch / "chain.ssm", server.scratch / "chain.csv"
    model.write_text(_chain(states))
    data.write_text("y\n" + "0\n" * 50)
    flags = ["--particles", 2048, "--replicates", 10_000 // states, "--seed", 1]
    return server.timed("likelihood", model, data, *flags)[0]


def filters(effort: Effort) -> Iterator[Line]:
    """one filter of a costly simulator, against release 1.0; and many states against few"""
    with Server() as server:
        ratio = _seconds_for_a_state(server, 2000) / _seconds_for_a_state(server, 50)
        yield Line("Cost of a state, 2,000 against 50", ratio, "x", "", 2, 1.2, True)
        if not GALLERY.exists():
            return
        with Server(build=rivals.first_release()) as release:
            for name in ("london", "age_groups"):
                unit = _unit(release, name, effort)
                share = _filter_seconds(server, name, inputs(name), effort) / unit
                yield Line(
                    f"One filter on {name}", share, " F", f"F = {unit:.3g} s", 0.67, 0.4, True
                )


def against_pypomp(effort: Effort) -> Iterator[Line]:
    """one filter of a costly simulator, against pypomp"""
    if not GALLERY.exists():
        return
    with Server() as server, rivals.pypomp() as pypomp:
        for name in ("london", "dacca"):
            at = reference()[name]["at"]
            reply = pypomp.ask(task=name, parameters=at, particles=PEER_PARTICLES)
            flags = [_setting(at), "--particles", PEER_PARTICLES, "--replicates", effort.turns]
            seconds, result = server.timed("likelihood", *inputs(name), *flags, "--seed", 1)
            seconds /= effort.turns
            detail = f"{seconds:.3g} s, against {reply['seconds']:.3g} s; log-likelihoods "
            detail += f"{result['log_likelihood']:.0f} and {reply['values'][0]:.0f}"
            yield Line(
                f"One filter on {name}, against pypomp",
                reply["seconds"] / seconds,
                "x",
                detail,
                10,
                30,
            )


def _judged(server: Server, name: str, values: dict[str, float]) -> float:
    """Apart from the run that chose the values, and on the same footing for all."""
    flags = [_setting(values), "--particles", 10_000, "--replicates", 5, "--seed", 100]
    return float(server.motes("likelihood", *inputs(name), *flags).json["log_likelihood"])


def _maxima(server: Server, release: Server, effort: Effort) -> Iterator[Line]:
    for name, (must, aim) in MAXIMA.items():
        unit, published = (
            _unit(release, name, effort),
            _judged(server, name, reference()[name]["at"]),
        )
        times, shortfalls = [], []
        for seed in _seeds(effort):
            seconds, result = server.timed("maximize", *inputs(name), "--seed", seed)
            found = {key: each["estimate"] for key, each in result["parameters"].items()}
            times.append(seconds / unit)
            shortfalls.append(published - _judged(server, name, found))
        work = f"maximize {name}: below the published values' log-likelihood"
        yield Line(
            work, statistics.median(shortfalls), "", _listed(shortfalls), must[0], aim[0], True
        )
        near = [
            time if short <= must[0] else math.inf
            for time, short in zip(times, shortfalls, strict=True)
        ]
        detail = f"{_listed(times)}; F = {unit:.3g} s"
        yield Line("Its time", statistics.median(near), " F", detail, must[1], aim[1], True)


def _seconds_to_converge(
    server: Server, files: list[object], seed: int
) -> tuple[float, dict[str, Any]]:
    seconds, result = server.timed("fit", *files, "--seed", seed)
    return seconds if result["fit"]["converged"] else math.inf, result


def _fits(server: Server, release: Server, effort: Effort) -> Iterator[Line]:
    for name, (must, aim) in FITS.items():
        unit = _unit(release, name, effort)
        times = [
            _seconds_to_converge(server, inputs(name), seed)[0] / unit for seed in _seeds(effort)
        ]
        detail = f"{_listed(times)}; F = {unit:.3g} s"
        yield Line(
            f"fit {name} converges in", statistics.median(times), " F", detail, must, aim, True
        )

    name, times = "weekday_renewal", []
    for seed in _seeds(effort):
        seconds, result = _seconds_to_converge(server, inputs(name), seed)
        found, published = result["parameters"], reference()[name]["published_means"]
        agrees = all(
            abs(found[key]["mean"] - published[key]) < found[key]["sd"] / 2 for key in found
        )
        times.append(seconds if agrees else math.inf)
    before = release.timed("fit", *_workaround(name), "--seed", 1)[0]
    detail = f"{_listed(times)} s, against {before:.0f} s"
    yield Line(
        f"fit {name}, against release 1.0", before / statistics.median(times), "x", detail, 2, 6
    )


def estimates(effort: Effort) -> Iterator[Line]:
    """default maximisations and fits of the costly simulators: the median of three seeds"""
    if not GALLERY.exists():
        return
    with Server() as server, Server(build=rivals.first_release()) as release:
        yield from _maxima(server, release, effort)
        yield from _fits(server, release, effort)

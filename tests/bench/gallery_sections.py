"""Models as they are published, against the same models as release 1.0 needs them written."""

import json
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from report import Line
from service import BUILD, Server
from timing import Effort, median_seconds

GALLERY = BUILD.parents[1] / "shared/gallery"
MOST_RATIO = 1.3
# About the seconds that each timing takes, so that the command's start counts for little.
SECONDS = 0.6

TOLERANCES = [10 ** (power / 8) for power in range(-72, -24)]

KALMAN, ONE_PATH = ["--method", "kalman"], []
FLAGS: dict[str, list[str]] = {
    "age_groups": ["--particles", "1000"],
    "dacca": ["--particles", "2000"],
    "flu_ages": ONE_PATH,
    "london": ["--particles", "1000"],
    "lynx_hare": ONE_PATH,
    "oil": ["--particles", "1000"],
    "oil_leverage": ["--particles", "1000"],
    "phenobarbital": ["--particles", "1000"],
    "seatbelt": KALMAN,
    "sunspots": KALMAN,
    "tracking": ["--method", "ekf"],
    "van_drivers": ["--particles", "1000"],
    "weekday_renewal": ["--particles", "1000"],
}


def reference() -> dict[str, Any]:
    return dict(json.loads((GALLERY / "reference.json").read_text()))


def inputs(name: str) -> list[object]:
    """The model, the data, and the flags for its other files."""
    entry = reference()[name]
    files = [f"--with={key}={GALLERY / file}" for key, file in entry.get("with", {}).items()]
    return [GALLERY / f"{name}.ssm", GALLERY / entry.get("data", f"{name}.csv"), *files]


def _seconds(server: Server, arguments: list[object], grid: str, points: int) -> float:
    return server.motes("likelihood", *arguments, "--grid", f"{grid}:{points}").seconds


def _as_accurate(server: Server, models: dict[str, list[object]], setting: str) -> str:
    """Gives an ODE the loosest tolerance down from which it is as accurate as its workaround.

    The measure is the worst error in one row's term of the log-likelihood.
    """
    published, *rest = models["published"]
    text, model = Path(str(published)).read_text(), server.scratch / "ode.ssm"
    if "method = ode" not in text:
        return ""

    def terms(*arguments: object) -> list[float]:
        found: list[float] = server.motes("filter", *arguments, setting).json[
            "log_likelihood_increments"
        ]
        return found

    def solved(tolerance: float) -> list[float]:
        model.write_text(text.replace("method = ode", f"method = ode, tolerance = {tolerance}"))
        return terms(model, *rest)

    exact = solved(1e-12)

    def error(found: list[float]) -> float:
        return max(abs(a - b) for a, b in zip(found, exact, strict=True))

    allowed = error(terms(*models["workaround"]))
    *_, tolerance = takewhile(lambda each: error(solved(each)) <= allowed, TOLERANCES)
    solved(tolerance)
    models["published"] = [model, *rest]
    return f", at a tolerance of {tolerance:.2g}"


def workarounds(effort: Effort) -> Iterator[Line]:
    """the gallery's models as published, against their workarounds"""
    if not GALLERY.exists():
        return
    with Server() as server:
        for name, flags in FLAGS.items():
            entry = reference()[name]
            means = {key: each["mean"] for key, each in entry.get("posterior", {}).items()}
            (axis, at), *others = (entry.get("at") or means or entry["published_means"]).items()
            # A narrow grid repeats the work of an exact method too.
            grid = f"{axis}={at}:{at * 1.001}"
            model, data, *files = inputs(name)
            common = [data, *flags, "--seed", 1]
            common += [f"--set={key}={value}" for key, value in others]
            models: dict[str, list[object]] = {
                "published": [model, *common, *files],
                "workaround": [GALLERY / f"workarounds/{name}.ssm", *common],
            }
            accuracy = _as_accurate(server, models, f"--set={axis}={at}")
            points = 2
            while (taken := _seconds(server, models["workaround"], grid, points)) < SECONDS / 2:
                points = round(points * min(10, SECONDS / taken))
            actions = {
                key: partial(_seconds, server, each, grid, points) for key, each in models.items()
            }
            ours, theirs = median_seconds(actions, effort.turns).values()
            detail = f"{1e3 * ours / points:.3g} ms, against {1e3 * theirs / points:.3g} ms"
            detail += accuracy
            yield Line(
                f"{name}, against its workaround",
                ours / theirs,
                "x",
                detail,
                MOST_RATIO,
                lower_is_better=True,
            )

"""Each addition to the language, under every method that `check` says it allows."""

import numpy as np
import pytest
from helping import csv, error_of, means, sds

PRIOR = "param a ~ normal(0.5, 0.2) within (0.1, 0.9)\n"
AR = "transition { x[t] ~ normal(a * x[t-1] + u, 0.6) }\n"
SEEN = "observation { y ~ normal(x, 0.8) }"
DAYS = [1, 2, 3, 5, 6, 7, 9, 10]
Y = [0.4, 1.3, 0.9, 2.0, 1.1, 0.2, 1.6, 1.0]
SIDE = {"side": csv(day=[0, 2.5, 6, 14], u=[0.2, 0.9, -0.3, 0.5])}
START = "initial { x ~ normal(0, 1) }\n"
OWN = "const u = 0.4\n"

MODELS = {
    "covariate": f"input(from = side) u\n{START}{AR}{SEEN}",
    "interpolated": f"input(from = side, interpolate = linear) u\n{START}{AR}{SEEN}",
    "stationary": f"{OWN}initial {{ x ~ stationary() }}\n{AR}{SEEN}",
    "diffuse": f"{OWN}initial {{ x ~ diffuse() }}\n{AR}{SEEN}",
    "row event": f"{OWN}{START}{AR}event {{ x = x + 0.5 * a }}\n{SEEN}",
    "timed event": f"{OWN}{START}{AR}event(at = 4, every = 3) {{ x ~ normal(x / 2, 0.5) }}\n{SEEN}",
    "exact": f"input(from = side) u\n{START}"
    f"dynamics(method = exact) {{ d(x) = (u - a * x) * dt + 0.6 * dW }}\n{SEEN}",
    "ode": f"{START}dynamics(method = ode) {{ d(x) = (1 - a * x - 0.02 * x^3) * dt }}\n"
    f"event {{ x ~ normal(x, 0.5) }}\n{SEEN}",
    "window": "counter(window = 1) c\ninitial(at = 0) { x ~ normal(1, 0.5) }\n"
    "dynamics(step = 0.1) { d(x) = a * (1 - x) * dt + 0.3 * dW; d(c) = x * dt }\n"
    "observation { y ~ normal(c, 0.8) }",
    "function": f"{OWN}function f(z) = a * z\n{START}{AR.replace('a * x[t-1]', 'f(x[t-1])')}{SEEN}",
    "censored": f"{OWN}{START}{AR}observation {{ y ~ normal(x, 0.8) censored (0.5, 1.5) }}",
    "mixture": f"{OWN}{START}transition {{\n"
    f"x[t] ~ mixture([0.8, 0.2], normal(a * x[t-1] + u, 0.5), normal(0, 2)) }}\n{SEEN}",
    "angle": f"{OWN}{START}{AR}observation {{ y ~ wrapped_normal(x, 0.5) }}",
    "von mises": f"{START}transition {{ x[t] ~ von_mises(a * x[t-1] + 0.4, 3) }}\n{SEEN}",
    "own": f"{OWN}distribution mine(m) {{\n"
    f"log_density(z) = log_density(normal(m, 0.6), z)\ndraw ~ normal(m, 0.6)\n}}\n"
    f"{START}transition {{ x[t] ~ mine(a * x[t-1] + u) }}\n{SEEN}",
    "finite": "initial { x ~ discrete_uniform(0, 2) }\n"
    f"transition {{ x[t] ~ normal(a * x[t-1] + 0.5, 0.7) rounded censored (0, 2) }}\n{SEEN}",
    "algebra": f"{OWN}let m = matrix_exp([[-a, 0.1], [0, -1]])\n{START}"
    f"transition {{ x[t] ~ normal(solve(inverse(m), [x[t-1], u])[1], 0.6) }}\n{SEEN}",
}
APPROXIMATE = {"ekf", "ukf", "enkf", "laplace"}
READING_AHEAD = {"twisted", "laplace"}


class Case:
    def __init__(self, client, name):
        self.model = f"time day\n{PRIOR}{MODELS[name]}"
        self.files = SIDE if "side" in self.model else {}
        self.client = client
        self.methods = client.check(self.model).model.methods

    def run(self, kind, rows=slice(None), **settings):
        data = csv(day=DAYS[rows], y=Y[rows])
        return self.client.submit(
            kind, self.model, data, files=self.files, seed=1, **settings
        ).result()

    def allowed(self, kind):
        """Having seen that the others are refused with a line."""
        for method in self.methods:
            if method.kind == kind and method.HasField("obstacle") and method.name != "block":
                values = {"a": 0.5} if kind in ("filter", "smooth") else {}
                assert "line " in error_of(self.run, kind, method=method.name, set=values)
        return [m.name for m in self.methods if m.kind == kind and not m.HasField("obstacle")]


@pytest.fixture(params=MODELS)
def case(client, request):
    return Case(client, request.param)


def test_the_filters_agree_and_go_on(case):
    at = {"set": {"a": 0.5}}
    best = case.run("filter", particles=200_000, **at)
    for method in case.allowed("filter"):
        settings = at | {"method": method, "particles": 30_000}
        whole = case.run("filter", **settings)
        allowed = 0.5 if method in APPROXIMATE or method == "sis" else 0.08
        # No normal approximation comes near a mixture with a wide part.
        if method not in APPROXIMATE or "mixture" not in case.model:
            assert whole.log_likelihood == pytest.approx(best.log_likelihood, abs=allowed), method
        first = case.run("filter", slice(4), **settings)
        more = csv(day=DAYS[4:], y=Y[4:])
        if method in READING_AHEAD:
            assert "needs them all before it starts" in error_of(case.client.append, first, more)
        else:
            rest = case.client.append(first, more)
            assert list(means(rest, "x")) == list(means(whole, "x")[4:]), method
        assert np.isfinite(means(case.client.forecast(first, rows=2, particles=50), "x")).all()


def test_the_smoothers_agree(case):
    best = case.run("smooth", set={"a": 0.5})
    for method in case.allowed("smooth"):
        result = case.run(
            "smooth",
            set={"a": 0.5},
            method=method,
            particles=300 if method in ("pimh", "twisted", "map") else 10_000,
        )
        off = np.abs(means(result, "x") - means(best, "x")) / sds(best, "x")
        assert off.max() < (1.6 if method == "map" else 0.2), method


def test_the_samplers_and_optimisers_agree(case):
    grid = case.run("likelihood", grid={"a": (0.11, 0.89, 40)}, particles=20_000).grid
    weights = np.exp(grid["log_likelihood"] - (grid["a"] - 0.5) ** 2 / 0.08)
    expected = np.average(grid["a"], weights=weights)
    for method in case.allowed("fit"):
        a = case.run("fit", method=method, state_draws=0).message.parameters["a"]
        if method in ("abc", "synthetic"):  # their posterior is given two summaries, not the data
            assert a.lower_50 < expected < a.upper_50, method
        else:
            assert a.mean == pytest.approx(expected, abs=0.04), method
    for method in case.allowed("maximize"):
        result = case.run("maximize", method=method, starts=1)
        assert result.log_likelihood > grid["log_likelihood"].max() - 0.3, method

"""Diffuse and stationary starts, covariances, and the iterated smoothers."""

import numpy as np
import pytest
from helping import csv, error_of, means, normal_log_density, path, sds
from scipy import optimize

Y = np.array([1.2, 0.4, 2.2, 3.1, 2.6, 4.4, 5.3, 4.9])
N = len(Y)
TREND = """param s = 0.5
initial(at = first) { level ~ diffuse(); slope ~ diffuse() }
transition { level[t] ~ normal(level[t-1] + slope[t-1], s) }
observation { y ~ normal(level, 0.7) }"""


def generalised_least_squares():
    """The trend's log-likelihood and smoothed level, with its start as a regression's unknowns."""
    steps = np.arange(N)
    design, walk = np.c_[np.ones(N), steps], 0.25 * np.minimum.outer(steps, steps)
    noise = walk + 0.49 * np.eye(N)
    weights = np.linalg.inv(noise)
    variance = np.linalg.inv(design.T @ weights @ design)
    start = variance @ design.T @ weights @ Y
    log_likelihood = (
        normal_log_density(Y, design @ start, noise) + np.linalg.slogdet(variance)[1] / 2
    )
    left = design - walk @ weights @ design
    level = design @ start + walk @ weights @ (Y - design @ start)
    spread = walk - walk @ weights @ walk + left @ variance @ left.T
    return log_likelihood, level, np.sqrt(np.diag(spread)), (left @ variance)[:, 1]


@pytest.mark.parametrize("method", [None, "kalman", "ekf"])
def test_a_diffuse_start_is_exact(client, method):
    log_likelihood, level, sd, with_slope = generalised_least_squares()
    result = client.smooth(TREND, csv(y=Y), method=method, covariance=True)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=1e-9)
    assert (means(result, "level"), sds(result, "level")) == (
        pytest.approx(level),
        pytest.approx(sd),
    )
    covariance = result.covariance.groupby(["variable", "with"])["covariance"]
    assert list(covariance.get_group(("level", "slope"))) == pytest.approx(with_slope)
    assert list(covariance.get_group(("level", "level"))) == pytest.approx(sd**2)


def test_a_diffuse_start_is_determined_by_appended_rows(client):
    job = client.filter(TREND, csv(y=Y[:1]))
    assert sds(job, "slope")[0] == np.inf and "undetermined" in job.warnings[0]
    more = client.append(job, csv(y=Y[1:]))
    assert more.log_likelihood == pytest.approx(generalised_least_squares()[0], abs=1e-9)
    assert more.warnings == []
    future = client.forecast(job, rows=1, particles=40000, seed=1)
    assert means(future, "level")[0] == pytest.approx(
        means(more, "level")[-1] + means(more, "slope")[-1], abs=0.03
    )


def test_a_diffuse_model_is_fitted_and_maximised_with_no_flags(client):
    model = TREND.replace("s = 0.5", "s ~ lognormal(0, 0.5)")
    grid = client.likelihood(model, csv(y=Y), grid={"s": (0.02, 5, 250)}).grid
    weights = np.exp(grid["log_likelihood"] - 2 * np.log(grid["s"]) ** 2) / grid["s"]
    fit = client.fit(model, csv(y=Y), seed=1).message
    expected = np.average(grid["s"], weights=weights)
    assert fit.parameters["s"].mean == pytest.approx(expected, abs=4 * fit.parameters["s"].mcse)
    assert np.isfinite(fit.states["level"].sd).all()
    assert (
        client.maximize(model, csv(y=Y), seed=1).log_likelihood
        >= grid["log_likelihood"].max() - 1e-3
    )


@pytest.mark.parametrize(
    "kind, method",
    [
        ("filter", "bootstrap"),
        ("filter", "enkf"),
        ("smooth", "backward"),
        ("fit", "pgibbs"),
        ("maximize", "if2"),
        ("simulate", None),
    ],
)
def test_what_cannot_honour_a_diffuse_start_names_its_line_and_what_can(client, kind, method):
    model = TREND.replace("s = 0.5", "s ~ lognormal(0, 0.5)")
    values = {} if kind in ("fit", "maximize") else {"s": 1}
    error = error_of(client.submit, kind, model, csv(y=Y), method=method, set=values)
    assert "line 2" in error and {"fit": "pmmh", "maximize": "search"}.get(kind, "kalman") in error


AR2 = """param a = 0.9
initial { x ~ stationary(); before ~ stationary() }
transition { x[t] ~ normal(1 + a * x[t-1] - 0.3 * before[t-1], 2); before[t] = x[t-1] }
observation { y ~ normal(x, 1) }"""


def ar2_log_likelihood():
    correlations = [1, 0.9 / 1.3]
    while len(correlations) < N:
        correlations.append(0.9 * correlations[-1] - 0.3 * correlations[-2])
    variance = 4 / (1 - 0.9 * correlations[1] + 0.3 * correlations[2])
    lags = np.abs(np.subtract.outer(range(N), range(N)))
    return normal_log_density(Y, 2.5, variance * np.array(correlations)[lags] + np.eye(N))


def test_a_stationary_start_has_the_law_of_yule_and_walker(client):
    expected = ar2_log_likelihood()
    assert client.likelihood(AR2, csv(y=Y), method="kalman").log_likelihood == pytest.approx(
        expected, abs=1e-9
    )
    estimate = client.likelihood(AR2, csv(y=Y), particles=200_000, seed=1)
    assert estimate.log_likelihood == pytest.approx(expected, abs=0.04)


def test_parameters_with_no_stationary_law_have_likelihood_zero(client):
    result = client.likelihood(AR2, csv(y=Y), method="kalman", set={"a": 1.4})
    assert (result.log_likelihood, result.message.zero_likelihood.line) == (-np.inf, 2)


def test_an_ornstein_uhlenbeck_process_starts_stationary(client):
    model = """time day
initial { x ~ stationary() }
dynamics(method = exact) { d(x) = 0.4 * (3 - x) * dt + 1.5 * dW }
observation { y ~ normal(x, 1) }"""
    days = np.cumsum(np.arange(N) / 3)
    covariance = 2.25 / 0.8 * np.exp(-0.4 * np.abs(np.subtract.outer(days, days))) + np.eye(N)
    result = client.likelihood(model, csv(day=days, y=Y), method="kalman")
    assert result.log_likelihood == pytest.approx(normal_log_density(Y, 3, covariance), abs=1e-9)


def test_a_filters_covariance_is_that_of_the_joint_normal(client):
    model = "initial { a ~ normal(0, 1); b ~ normal(0, 2) }\nobservation { y ~ normal(a + b, 1) }"
    result = client.filter(model, "y\n1\n", method="kalman", covariance=True)
    assert list(result.covariance["covariance"]) == pytest.approx([5 / 6, -4 / 6, 8 / 6])
    assert "kalman, ekf" in error_of(client.filter, model, "y\n1\n", covariance=True)


def test_the_iterated_extended_smoother_finds_the_most_probable_path(client):
    model = """initial(at = first) { x ~ normal(0.5, 1) }
transition { x[t] ~ normal(x[t-1] + 0.3 * sin(x[t-1]), 0.4) }
observation { y ~ normal(exp(x), 0.5) }"""

    def residuals(x):
        return np.r_[
            x[0] - 0.5, (x[1:] - x[:-1] - 0.3 * np.sin(x[:-1])) / 0.4, (Y - np.exp(x)) / 0.5
        ]

    best = optimize.least_squares(residuals, np.zeros(N), xtol=1e-14, ftol=1e-14)
    result = client.smooth(model, csv(y=Y), method="ekf")
    assert means(result, "x") == pytest.approx(best.x, abs=1e-3)
    assert sds(result, "x") == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac))), rel=1e-2
    )
    assert result.message.accuracy == "approximate"
    unscented = client.smooth(model, csv(y=Y), method="ukf")
    particles = client.smooth(model, csv(y=Y), method="backward", particles=20000, seed=1)
    assert (
        np.abs((means(unscented, "x") - means(particles, "x")) / sds(particles, "x")).max() < 0.25
    )


def test_a_stationary_start_is_simulated(client):
    model = "group g\n" + AR2
    data = csv(g=range(4000), y=[0] * 4000)
    x = path(client.simulate(model, data, seed=1), "x")
    sd = np.sqrt(4 * 1.3 / 0.7 / (1.3**2 - 0.81))
    assert (x.mean(), x.std()) == (pytest.approx(2.5, abs=4 * sd / 63), pytest.approx(sd, rel=0.05))


def test_effects_are_fitted_under_a_diffuse_start(client):
    model = """group g
param m ~ normal(0, 1)
effect s ~ lognormal(m, 0.3)
initial { x ~ START }
transition { x[t] ~ normal(x[t-1], s) }
observation { y ~ normal(x, 1) }"""
    data = csv(g="aaaabbbb", y=Y)
    exact, wide = (
        client.fit(model.replace("START", start), data, seed=1).message.parameters["m"]
        for start in ("diffuse()", "normal(0, 100)")
    )
    assert exact.mean == pytest.approx(wide.mean, abs=4 * np.hypot(exact.mcse, wide.mcse))

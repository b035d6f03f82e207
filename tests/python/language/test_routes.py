"""What a job with no method chooses, and that its answers are the references'."""

import numpy as np
import pytest
from helping import csv, error_of, means, sds
from test_gallery import REFERENCE, job

REFERENCE_ESS = 400


def unset(name):
    return {key: value for key, value in job(name).items() if key != "set"}


def expect_means(summaries, known):
    for name, (mean, sd) in known.items():
        found = summaries[name]
        assert found.mcse < 0.1 * sd, name
        error = np.hypot(found.mcse, sd / np.sqrt(REFERENCE_ESS))
        assert found.mean == pytest.approx(mean, abs=4 * error), name
        assert found.sd == pytest.approx(sd, rel=0.2), name


@pytest.mark.parametrize(
    "name, method, filter_",
    [
        ("factor", "nuts", "kalman"),
        ("sunspots", "nuts", "kalman"),
        ("diamonds", "nuts", ""),
        ("lynx_hare", "nuts", ""),
        ("phenobarbital", "nuts", ""),
        ("van_drivers", "nuts", "lattice"),
        ("tracking", "pmmh", "twisted"),
    ],
)
def test_the_default_fit_is_the_reference(client, name, method, filter_):
    result = client.fit(**unset(name), target_ess=400).message
    assert (result.method, result.fit.filter, result.fit.converged) == (method, filter_, True)
    assert result.route.startswith(method) and ", since " in result.route
    known = {key: (x["mean"], x["sd"]) for key, x in REFERENCE[name]["posterior"].items()}
    expect_means(result.parameters, known)


@pytest.mark.parametrize("name", ["bearings", "tracking"])
def test_the_default_smoother_is_the_reference(client, name):
    result, entry = client.smooth(**job(name)), REFERENCE[name]
    assert (result.message.method, result.message.accuracy) == ("twisted", "monte_carlo")
    # Four standard errors of some 700 independent paths.
    off = (means(result, "x") - entry["smoothed_mean"]) / entry["smoothed_sd"]
    assert np.abs(off).max() < 0.16
    assert sds(result, "x") == pytest.approx(entry["smoothed_sd"], rel=0.12)


@pytest.mark.parametrize("name", ["seatbelt", "sunspots", "factor"])
def test_the_default_maximum_is_that_of_statsmodels(client, name):
    result = client.maximize(**unset(name)).message
    assert (result.method, result.maximum.converged) == ("lbfgs", True)
    assert result.log_likelihood == pytest.approx(REFERENCE[name]["log_likelihood"], abs=1e-4)


def test_effects_are_integrated_out_and_then_checked(client):
    result, entry = client.maximize(**unset("phenobarbital")).message, REFERENCE["phenobarbital"]
    assert (result.method, result.accuracy) == ("lbfgs", "approximate")
    assert result.maximum.converged and result.maximum.laplace_shift < 0.2
    error = np.hypot(result.log_likelihood_standard_error, entry["standard_error"])
    assert result.log_likelihood == pytest.approx(entry["log_likelihood"], abs=3 * error)
    # The reference is the maximum of another approximation. Particles judge between the two.
    ours, theirs = (
        client.likelihood(**unset("phenobarbital"), set=at, particles=20_000, replicates=10).message
        for at in ({key: x.estimate for key, x in result.parameters.items()}, entry["at"])
    )
    error = np.hypot(ours.log_likelihood_standard_error, theirs.log_likelihood_standard_error)
    assert error < 0.1 and ours.log_likelihood > theirs.log_likelihood - 3 * error


def test_a_poor_laplace_approximation_is_flagged(client):
    """One yes or no in each of two rows says little of an effect with a wide prior."""
    random = np.random.default_rng(1)
    chances = np.repeat(1 / (1 + np.exp(-3 * random.normal(size=400))), 2)
    data = csv(id=np.repeat(np.arange(400), 2), y=(random.uniform(size=800) < chances).astype(int))
    model = """group id
        param om ~ lognormal(0, 1)
        effect a ~ normal(0, om)
        observation { y ~ bernoulli(1 / (1 + exp(-a))) }"""
    result = client.maximize(model, data, seed=1)
    assert not result.message.maximum.converged
    assert "Laplace's method misplaces the maximum" in result.warnings[-1]


def test_a_funnel_is_sampled_to_its_neck(client):
    model = """param v ~ normal(0, 3)
        param x[9] ~ normal(0, exp(v / 2))
        observation { y ~ normal(0, 1) }"""
    result = client.fit(model, csv(y=[0]), seed=1, target_ess=2000).message
    assert (result.method, result.fit.converged, result.fit.divergences) == ("nuts", True, 0)
    v = result.parameters["v"]
    assert v.mean == pytest.approx(0, abs=4 * v.mcse)
    # Four standard errors of that quantile of 2,000 draws.
    assert v.lower_95 == pytest.approx(-1.96 * 3, abs=0.72)


WALL = """param m[5] ~ normal(0, 1)
    observation { y ~ normal(0, 1 + sqrt(m[1])) }"""


def test_divergences_are_told_in_plain_words(client):
    result = client.fit(WALL, csv(y=[0]), method="nuts", seed=1, iterations=500)
    assert result.message.fit.divergences > 10 and not result.message.fit.converged
    assert any("transitions diverged" in warning for warning in result.warnings)


def test_the_default_gives_way_at_a_wall(client):
    result = client.fit(WALL, csv(y=[0]), seed=1).message
    assert (result.method, result.fit.converged) == ("pmmh", True)
    assert result.route.startswith("pmmh, after nuts was tried: its trajectories diverge")
    m = np.linspace(0, 8, 80_001)
    expected = np.average(m, weights=np.exp(-(m**2) / 2) / (1 + np.sqrt(m)))
    found = result.parameters["m[1]"]
    assert found.mean == pytest.approx(expected, abs=4 * found.mcse)


def test_the_default_gives_way_to_several_modes(client):
    model = "param m[5] ~ normal(0, 1)\nobservation { y ~ normal(m[1]^2, 0.1) }"
    result = client.fit(model, csv(y=[2]), seed=1).message
    assert "several modes" in result.route and result.fit.converged
    assert result.parameters["m[1]"].sd == pytest.approx(np.sqrt(2), rel=0.03)


def test_a_filter_that_loses_digits_is_not_trusted(client):
    model = """param s[5] ~ lognormal(-9, 0.1)
        initial { a ~ normal(0, 1e6); b ~ normal(0, 1e6) }
        transition { a[t] ~ normal(a[t-1] + b[t-1], s[1]); b[t] ~ normal(b[t-1], s[2]) }
        observation { y ~ normal(a, s[3]) }"""
    data = csv(y=[1.0001, 2.0, 2.9999, 4.0002, 5.0, 6.0001])
    result = client.fit(model, data, seed=1).message
    assert result.method == "pmmh" and "rounding spoils" in result.route
    assert "rounding spoils" in error_of(client.fit, model, data, method="nuts", seed=1)


@pytest.mark.parametrize(
    "settings", [{"filter": "kalman"}, {"proposal_sd": 0.02}, {"particles": 50}, {"warmup": 20}]
)
def test_the_settings_of_pmmh_select_it(client, settings):
    model = "param m[5] ~ normal(0, 1)\nobservation { y ~ normal(sum(m), 1) }"
    assert client.fit(model, csv(y=[1]), iterations=20, **settings).message.method == "pmmh"


SWITCHING = """param s ~ lognormal(0.5, 0.3)
    initial { x ~ normal(0, 1); k = 0 }
    transition {
      k[t] ~ bernoulli(0.2)
      x[t] ~ normal(x[t-1], if k[t] == 1 then s else 0.1)
    }
    observation { y ~ normal(x, 0.3) }"""


def test_linear_states_are_integrated_out_and_still_reported(client):
    data = csv(y=[0.1, -0.2, 0.0, 2.1, 1.8, 2.3, 2.0, -0.5, -0.9, -0.6])
    ours = client.fit(SWITCHING, data, seed=1, target_ess=1000)
    plain = client.fit(SWITCHING, data, seed=1, target_ess=1000, filter="bootstrap")
    assert ours.message.fit.filter == "marginal"
    s = plain.message.parameters["s"]
    expect_means(ours.message.parameters, {"s": (s.mean, s.sd)})
    assert np.abs((means(ours, "x") - means(plain, "x")) / sds(plain, "x")).max() < 0.3
    assert sds(ours, "x") == pytest.approx(sds(plain, "x"), rel=0.25)


def test_sampled_states_are_the_smoothers_and_forecast(client):
    model = """param m ~ normal(0, 1e-6)
        initial { x ~ normal(m, 1) }
        transition { x[t] ~ normal(0.5 * x[t-1] + 0.3 * x[t-2], 1) }
        observation { y ~ normal(x, 0.7) }"""
    data = csv(y=[0.5, 1.9, None, 2.4, 1.0, 3.0])
    fit = client.fit(model, data, method="nuts", filter="bootstrap", seed=1, target_ess=1000)
    exact = client.smooth(model, data, set={"m": 0})
    assert np.abs((means(fit, "x") - means(exact, "x")) / sds(exact, "x")).max() < 4 / np.sqrt(1000)
    ahead = client.forecast(fit, rows=1, seed=1)
    expected = 0.5 * means(exact, "x")[-1] + 0.3 * means(exact, "x")[-2]
    assert means(ahead, "x")[0] == pytest.approx(expected, abs=4 * 1.1 / np.sqrt(1000))


def test_a_group_moves_between_two_explanations_of_its_data(client):
    """The data give the size of each group's state, and only the prior gives its sign."""
    model = """group id
        param m ~ normal(0.3, 0.5)
        effect e ~ normal(m, 0.5)
        initial { x ~ normal(e, 1) }
        transition { x[t] ~ normal(x[t-1], 0.3) }
        observation { y ~ normal(x^2, 0.5) }"""
    ys = np.array([[4.0, 4.5], [3.0, 2.5], [2.5, 4.0]])
    data = csv(id=[1, 1, 2, 2, 3, 3], y=ys.ravel())
    result = client.fit(model, data, method="nuts", seed=1, target_ess=2000).message

    def density(at, mean, sd):
        return np.exp(-(((at - mean) / sd) ** 2) / 2)

    m, x = np.linspace(-3, 3, 301), np.linspace(-6, 6, 1201)
    step, weights = density(x[:, None], x, 0.3), density(m, 0.3, 0.5)
    for first, second in ys:
        rows = density(first, x**2, 0.5) * (step @ density(second, x**2, 0.5))
        weights *= density(x, m[:, None], np.sqrt(0.5**2 + 1 + 0.3**2)) @ rows
    mean = np.average(m, weights=weights)
    found = result.parameters["m"]
    assert result.fit.converged and found.mean == pytest.approx(mean, abs=4 * found.mcse)
    assert found.sd == pytest.approx(
        np.sqrt(np.average((m - mean) ** 2, weights=weights)), rel=0.06
    )

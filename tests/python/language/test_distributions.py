"""The density, distribution function and draws of each compound or rarer law, against SciPy."""

import numpy as np
import pytest
from helping import csv, error_of, means, path
from scipy import stats

DRAWS = 40_000
NORMAL = stats.norm(1.2, 2)
FLOORED = """distribution floored(m, s) {
  log_density(y) = log(density(normal(m, s) rounded, y) + 1e-18)
  draw ~ normal(m, s) rounded
}
distribution shifted(by) {
  log_density(y) = log_density(exponential(rate = 2), y - by)
  let e ~ exponential(rate = 2)
  draw = by + e
}
"""


def wrapped(function, x):
    return sum(function(x + 2 * np.pi * turn) for turn in range(-20, 21))


def rounded_mass(x):
    return NORMAL.cdf(x + 0.5) - NORMAL.cdf(x - 0.5)


def of(law, points):
    return (law.pmf if hasattr(law, "pmf") else law.pdf), law.cdf, points


def angle(mean, sd):
    law = stats.norm(mean, sd)
    return (
        lambda x: wrapped(law.pdf, x),
        lambda x: wrapped(law.cdf, x) - wrapped(law.cdf, -np.pi),
        [-3, -1, 0.5, 3],
    )


# The density, the distribution function, and where to compare them.
LAWS = {
    "weibull(shape = 1.7, scale = 3 * one)": of(stats.weibull_min(1.7, scale=3), [0.2, 2, 7]),
    "discrete_uniform(-2, 5 * one)": of(stats.randint(-2, 6), [-2, 0, 5]),
    "von_mises(0, 2.5 * one)": of(stats.vonmises(2.5), [-2.5, -0.3, 1]),
    "von_mises(0, 900 * one)": of(stats.vonmises(900), [-0.05, 0.01]),
    "von_mises(0, 0.01 * one)": of(stats.vonmises(0.01), [-3, 1]),
    "wrapped_normal(2.8, 0.4 * one)": angle(2.8, 0.4),
    "wrapped_normal(9, 2.5 * one)": angle(9, 2.5),
    "normal(1.2, 2 * one) rounded": (rounded_mass, lambda x: NORMAL.cdf(x + 0.5), [-4, 0, 1, 6]),
    "floored(1.2, 2 * one)": (rounded_mass, lambda x: NORMAL.cdf(x + 0.5), [-4, 1]),
    "shifted(3 * one)": of(stats.expon(3, 0.5), [3.1, 5]),
    "normal(1.2, 2 * one) censored (0, 3)": (
        lambda x: {0: NORMAL.cdf(0), 3: NORMAL.sf(3)}.get(x, NORMAL.pdf(x)),
        lambda x: NORMAL.cdf(x) if x < 3 else 1,
        [0, 1.5, 3],
    ),
    "normal(1.2, 2 * one) rounded censored (0, inf)": (
        lambda x: rounded_mass(x) if x else NORMAL.cdf(0.5),
        lambda x: NORMAL.cdf(x + 0.5),
        [0, 1, 4],
    ),
    "poisson(3 * one) censored (1, 5)": (
        lambda x: {1: stats.poisson.cdf(1, 3), 5: stats.poisson.sf(4, 3)}.get(
            x, stats.poisson.pmf(x, 3)
        ),
        lambda x: stats.poisson.cdf(x, 3) if x < 5 else 1,
        [1, 3, 5],
    ),
    "mixture([0.3, 0.7], point(0), poisson(4 * one))": (
        lambda x: 0.3 * (x == 0) + 0.7 * stats.poisson.pmf(x, 4),
        lambda x: 0.3 + 0.7 * stats.poisson.cdf(x, 4),
        [0, 2, 8],
    ),
    "mixture([0.3, 0.7], point(0), lognormal(0, one))": (
        lambda x: 0.7 * stats.lognorm.pdf(x, 1) if x else 0.3,
        lambda x: 0.3 + 0.7 * stats.lognorm.cdf(x, 1),
        [0, 0.5, 3],
    ),
    "mixture([0.2, 0.8], normal(-3, one), normal(1.2, 2))": (
        lambda x: 0.2 * stats.norm.pdf(x, -3) + 0.8 * NORMAL.pdf(x),
        lambda x: 0.2 * stats.norm.cdf(x, -3) + 0.8 * NORMAL.cdf(x),
        [-3, 0, 4],
    ),
}
# Each takes its own way through the compiler and the engine.
ONES = [
    "const one = 1\ninitial { ",
    "param one = 1\ninitial { ",
    "initial { let u ~ uniform(0, 1); one = u < 2; ",
]


@pytest.mark.parametrize("law", LAWS)
def test_the_draws_follow_the_density(client, law):
    density, cdf, points = LAWS[law]
    below = "".join(f"output below{i} = x <= {x}\n" for i, x in enumerate(points))
    for one in ONES:
        model = f"{FLOORED}{one}x ~ {law} }}\n{below}observation {{ y ~ {law} }}"
        result = client.filter(model, csv(y=points), particles=DRAWS, seed=1)
        scores = result.message.log_likelihood_increments
        assert list(scores) == pytest.approx([np.log(density(x)) for x in points], abs=1e-8)
        for i, p in enumerate(map(cdf, points)):
            # There are some 150 such comparisons.
            assert means(result, f"below{i}")[0] == pytest.approx(
                p, abs=4.2 * np.sqrt(p * (1 - p) / DRAWS) + 1e-9
            )


@pytest.mark.parametrize(
    "expression, expected",
    [
        ("log_cdf(normal(0, one), -60)", stats.norm.logcdf(-60)),
        ("log_ccdf(normal(0, one), 45)", stats.norm.logsf(45)),
        ("log_cdf(normal(0, one), 12)", -stats.norm.sf(12)),
        ("log_ccdf(weibull(shape = 2, scale = one), 50)", -2500),
        ("log_ccdf(poisson(2 * one), 100)", stats.poisson.logsf(100, 2)),
        ("log_density(normal(0, one) rounded, 50)", stats.norm.logsf(49.5)),
        ("log_density(normal(0, one) censored (-70, inf), -70)", stats.norm.logcdf(-70)),
        ("cdf(normal(0, one), -7.5)", stats.norm.cdf(-7.5)),
        ("erf(1e-5 * one)", 2e-5 / np.sqrt(np.pi) * (1 - 1e-10 / 3)),
        ("erfc(9 * one)", 2 * stats.norm.sf(9 * np.sqrt(2))),
    ],
)
def test_far_tails_keep_their_digits(client, expression, expected):
    for one in ONES:
        result = client.filter(
            f"{one}}}\noutput z = {expression}\nobservation {{ y ~ normal(0, 1) }}",
            "y\n0\n",
            particles=9,
        )
        assert means(result, "z")[0] == pytest.approx(expected, rel=1e-10, abs=0)


def test_the_bounds_of_censoring_may_be_inputs(client):
    model = "input limit\nobservation { y ~ normal(1.2, 2) censored (limit, inf) }"
    data = csv(limit=[0, 2, 2], y=[1, 2, 0.5])
    expected = NORMAL.logpdf(1) + 2 * NORMAL.logcdf(2)
    assert client.likelihood(model, data).log_likelihood == pytest.approx(expected)
    drawn = path(client.simulate(model, csv(limit=[2] * 300), seed=1), "y")
    assert drawn.min() == 2 and (drawn > 2).any()


def test_multi_student_t_scores_marginals_and_draws(client):
    scale = [[2, 0.6], [0.6, 1]]
    model = f"observation {{ y ~ multi_student_t(5, [1, -1], {scale}) }}"
    law = stats.multivariate_t([1, -1], scale, 5)
    expected = law.logpdf([0.3, 2]) + stats.t.logpdf(4, 5, 1, np.sqrt(2))
    assert client.likelihood(model, "y[1],y[2]\n0.3,2\n4,\n").log_likelihood == pytest.approx(
        expected
    )
    result = client.simulate(model, rows=5000, seed=1)
    centred = np.c_[path(result, "y[1]") - 1, path(result, "y[2]") + 1]
    distances = np.einsum("ni,ij,nj->n", centred, np.linalg.inv(scale), centred)
    assert stats.kstest(distances / 2, stats.f(2, 5).cdf).pvalue > 1e-3


def test_lkj_has_beta_marginals(client):
    model = """param R[3, 3] ~ lkj(3, 2)
let first = R[2, 1]
let last = R[3, 2]
observation { y ~ normal(0 * R[1, 2], 1) }"""
    derived = client.fit(model, "y\n0\n", target_ess=3000, seed=1).derived
    marginal = stats.beta(2.5, 2.5, -1, 2)
    for name in ("first", "last"):
        assert derived.loc[name, "mean"] == pytest.approx(0, abs=4 * derived.loc[name, "mcse"])
        assert derived.loc[name, "sd"] == pytest.approx(marginal.std(), rel=0.04)


def test_a_distribution_with_no_draw_is_fitted_and_not_simulated(client):
    model = """distribution mine(m) { log_density(y) = -(y - m)^2 / 2 }
param m ~ normal(0, 1)
observation { y ~ mine(m) }"""
    fit = client.fit(model, "y\n1\n2\n3\n", seed=1)
    assert fit.parameters.loc["m", "mean"] == pytest.approx(
        1.5, abs=4 * fit.parameters.loc["m", "mcse"]
    )
    for error in (
        error_of(client.simulate, model, rows=2),
        error_of(client.filter, model, "y\n1\n", set={"m": 0}, predict=True),
        error_of(client.forecast, client.filter(model, "y\n1\n", set={"m": 0}), rows=1),
    ):
        assert "line 3" in error and "draw" in error


def test_a_prior_with_no_draw_is_fitted_by_what_needs_none(client):
    model = """distribution mine(m) { log_density(x) = -(x - m)^2 / 2 }
param m ~ mine(0)
observation { y ~ normal(m, 1) }"""
    m = client.fit(model, "y\n1\n2\n3\n", seed=1).message.parameters["m"]
    assert (m.mean, m.sd) == (pytest.approx(1.5, abs=4 * m.mcse), pytest.approx(0.5, rel=0.1))
    assert "line 2" in error_of(client.fit, model, "y\n1\n", method="importance")
    assert "line 2" in error_of(client.simulate, model, rows=1)

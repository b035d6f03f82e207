"""Fits without a likelihood, from the summaries of simulated data."""

import numpy as np
import pytest
from helping import csv, error_of
from test_gallery import GALLERY

import motes

Y = np.random.default_rng(1).normal(1.3, 1, size=30)
MEAN = "param m ~ normal(0, 1)\nobservation { y ~ normal(m, 1) }\nsummary level = mean(y)"
METHODS = ["abc", "synthetic"]


@pytest.mark.parametrize("method", METHODS)
def test_a_sufficient_summary_gives_the_exact_posterior(client, method):
    result = client.fit(MEAN, csv(y=Y), method=method, seed=1)
    m, sd = result.message.parameters["m"], 1 / np.sqrt(len(Y) + 1)
    assert m.mcse < 0.06 * sd
    assert m.mean == pytest.approx(Y.sum() / (len(Y) + 1), abs=4 * m.mcse)
    # Four standard errors of the sd of 400 draws.
    assert m.sd == pytest.approx(sd, rel=0.14)
    assert list(result.message.fit.summaries) == ["level"]
    assert result.message.accuracy == "approximate" and "approximate" in result.warnings[-1]


@pytest.mark.parametrize("method", METHODS)
def test_missing_rows_are_left_out_of_simulations_too(client, method):
    y = [*Y[:3], *[None] * 27]
    m = client.fit(MEAN, csv(row=range(30), y=y), method=method, seed=1).message.parameters["m"]
    assert m.mean == pytest.approx(Y[:3].sum() / 4, abs=4 * m.mcse)
    assert m.sd == pytest.approx(0.5, rel=0.14)


@pytest.fixture(scope="module")
def ricker(server):
    with motes.Client(server.address) as client:
        return client.fit(GALLERY / "ricker.ssm", GALLERY / "ricker.csv", seed=1).message


@pytest.mark.parametrize("method", METHODS)
def test_the_default_summaries_cover_the_posterior_of_ricker(client, ricker, method):
    found = client.fit(
        GALLERY / "ricker.ssm", GALLERY / "ricker.csv", method=method, seed=1
    ).message
    for name, exact in ricker.parameters.items():
        assert found.parameters[name].lower_95 < exact.mean < found.parameters[name].upper_95
    # The prior's sd is 16.
    assert found.parameters["phi"].sd < 2


def test_the_sample_statistics_are_the_usual_ones(client):
    v = np.array([3.0, -1, 4, 1, 5, 9, 2])
    model = f"""const v = {v.tolist()}
        output spread = sd(v)
        output dependence = autocorrelation(v, 2)
        output high = sample_quantile(v, 0.8)
        observation {{ y ~ normal(0, 1) }}"""
    states = client.simulate(model, rows=1).message.states
    d = v - v.mean()
    assert states["spread"].values[0] == pytest.approx(v.std(ddof=1))
    assert states["dependence"].values[0] == pytest.approx(d[2:] @ d[:-2] / (d @ d))
    assert states["high"].values[0] == pytest.approx(np.quantile(v, 0.8))


def test_a_bad_summary_names_its_line(client):
    for text, words in {"mean(y) + m": "only observed", "mean(z)": "'z'"}.items():
        message = error_of(client.fit, MEAN.replace("mean(y)", text), csv(y=Y), method="abc")
        assert ":3:" in message and words in message


def test_other_methods_pass_over_summaries(client):
    plain = MEAN.partition("summary")[0]
    ours, theirs = (client.likelihood(m, csv(y=Y), set={"m": 1}) for m in (MEAN, plain))
    assert ours.log_likelihood == theirs.log_likelihood


def test_summary_is_still_a_name(client):
    model = "const summary = 2\nconst sd = 3\nobservation { y ~ normal(summary, sd) }"
    found = client.likelihood(model, csv(y=[2])).log_likelihood
    assert found == pytest.approx(-np.log(3 * np.sqrt(2 * np.pi)))

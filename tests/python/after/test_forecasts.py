"""Scenarios, scores and backtests."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from known import DRIFT, Y, drift_given, expect_normal
from scipy import stats
from serving import BIN, run

import motes

ALPHAS = np.array([0.02, 0.05, *np.arange(1, 10) / 10])
COUNTS = """param rate ~ gamma(shape = 2, rate = 1)
initial { n = 20 }
transition {
  let born ~ poisson(10 * rate)
  let left ~ binomial(n[t-1], 0.5)
  n[t] = born + left
}
observation { y ~ poisson(n) }
"""
AR = """param a ~ uniform(0, 1)
param s ~ lognormal(0, 0.5)
initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(a * x[t-1], s) }
observation { y ~ normal(x, 0.5) }
"""


@pytest.fixture
def filtered(client):
    return client.filter(DRIFT, {"y": Y[:7]}, set={"m": 0.5}, method="kalman")


def test_scores_match_their_closed_forms(client, filtered):
    draws = 200_000
    result = client.forecast(filtered, {"y": Y[7:]}, score=True, particles=draws, seed=1)
    rows, whole = result.observations, drift_given(Y[:7], 10, 0.5)
    exact, y = stats.norm(whole.mean()[7:], whole.std()[7:]), Y[7:]
    expect_normal(rows, exact, draws)
    error = 5 * exact.std().max() / draws**0.5
    crps = scoringrules.crps_normal(y, exact.mean(), exact.std())
    assert rows["crps"].to_numpy() == pytest.approx(crps, abs=error)
    assert rows["log_score"].to_numpy() == pytest.approx(-exact.logpdf(y), abs=error)
    assert rows["pit"].to_numpy() == pytest.approx(exact.cdf(y), abs=error)
    scores = result.scores.loc["y"]
    for name in ("crps", "wis", "log_score"):
        assert scores[name] == pytest.approx(rows[name].mean())
    assert scores["coverage_50"] == np.mean(abs(exact.cdf(y) - 0.5) < 0.25)


@pytest.mark.parametrize(
    ("model", "y"),
    [(DRIFT, Y), (COUNTS, np.array([22, 25, 19, 31, 28, 24, 30, 41, 12, 27]))],
    ids=["real", "counts"],
)
def test_scores_match_scoringrules_on_the_same_draws(client, model, y):
    fit = client.fit(model, {"y": y[:7]}, seed=1)
    settings = {"particles": 1000, "paths": 1000, "quantiles": "hub", "seed": 1}
    result = client.forecast(fit, {"y": y[7:]}, score=True, **settings)
    rows, y = result.observations, y[7:].astype(float)
    draws = result.paths.query("variable == 'y'").pivot(index="t", columns="path", values="value")
    crps = scoringrules.crps_ensemble(y, draws.to_numpy(), estimator="nrg")
    assert rows["crps"].to_numpy() == pytest.approx(crps)
    lower, upper = (
        rows[[f"q{level:.3g}" for level in side]].to_numpy()
        for side in (ALPHAS / 2, 1 - ALPHAS / 2)
    )
    intervals = scoringrules.interval_score(y, lower, upper, ALPHAS)
    wis = (abs(y - rows["median"]) / 2 + intervals @ ALPHAS / 2) / (len(ALPHAS) + 0.5)
    assert rows["wis"].to_numpy() == pytest.approx(wis.to_numpy())


def test_a_scenario_differs_by_exactly_its_effect(client, filtered):
    usual = client.forecast(filtered, rows=4, paths=5, seed=1)
    faster = client.forecast(filtered, rows=4, paths=5, set={"m": 0.75}, from_=10, seed=1)
    shifts = (faster.paths["value"] - usual.paths["value"]).to_numpy().reshape(-1, 4)
    assert shifts == pytest.approx(np.tile([0, 0, 0.25, 0.5], (10, 1)))


def test_scenarios_of_counts_share_their_random_numbers(client):
    job = client.filter(COUNTS, {"y": [22, 25, 19]}, set={"rate": 1.2}, seed=1)

    def last(seed, rate):
        paths = client.forecast(job, rows=8, paths=500, set={"rate": rate}, seed=seed).paths
        return paths.query("variable == 'y' and t == 11")["value"].to_numpy()

    usual = last(1, 1.2)
    assert np.var(last(1, 1.25) - usual) < 0.1 * np.var(last(2, 1.25) - usual)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"set": {"q": 1}}, "'q'"),
        ({"from_": 9}, "needs --set"),
        ({"set": {"m": 1}, "from_": 3}, "from is 3"),
        ({"set": {"m": 1}, "from_": "2020-01-01"}, "from is"),
        ({"score": True}, "score"),
    ],
)
def test_a_bad_scenario_is_refused(client, filtered, settings, message):
    with pytest.raises(motes.InvalidArgumentError, match=message):
        client.forecast(filtered, rows=3, **settings)


@pytest.mark.parametrize("route", [{}, {"filter": "bootstrap"}], ids=str)
def test_a_backtest_is_the_exact_forecast_from_each_origin(client, route):
    result = client.backtest(DRIFT, {"y": Y}, rows=2, origins=4, target_ess=8000, seed=1, **route)
    assert list(result.observations["origin"]) == [5, 5, 6, 6, 7, 7, 8, 8]
    for origin, rows in result.observations.groupby("origin"):
        seen = int(origin)
        expect_normal(rows, drift_given(Y[:seen], seen + 2), 1000, slice(seen, None))


def test_a_backtest_of_a_true_model_has_nominal_coverage(client):
    data = client.simulate(AR, rows=701, set={"a": 0.7, "s": 1}, seed=1).simulated
    result = client.backtest(AR, data, rows=2, origins=600, seed=1)
    assert len(result.message.fitted_origins) < 20
    for _, scores in result.scores_by_horizon.iterrows():
        for level in (50, 95):
            p = level / 100
            error = (p * (1 - p) * scores["horizon"] / 600) ** 0.5
            assert scores[f"coverage_{level}"] == pytest.approx(p, abs=3.5 * error)


def test_a_backtest_reads_no_later_rows(client):
    y = client.simulate(AR, rows=60, set={"a": 0.7, "s": 1}, seed=1).simulated["y"].to_numpy()
    changed = np.where(np.arange(1, 61) > 50, y + 3, y)
    usual, other = (
        client.backtest(AR, {"y": each}, rows=3, origins=20, seed=1).observations
        for each in (y, changed)
    )
    same = (usual[["mean", "sd", "upper_95"]] == other[["mean", "sd", "upper_95"]]).all(axis=1)
    assert list(same) == list(usual["origin"] <= 50)


def test_the_hubs_file(tmp_path):
    (tmp_path / "model").write_text("time date\ngroup location\n" + DRIFT)
    dates = pd.date_range("2024-01-01", periods=5).repeat(2)
    pd.DataFrame({"date": dates, "location": ["01", "US"] * 5, "y": Y}).to_csv(tmp_path / "data")
    run(BIN / "motes", "fit", "model", "data", "--local", "--out=fit", cwd=tmp_path)
    flags = ["--rows=2", "--quantiles=hub", "--local", "--out=."]
    run(BIN / "motes", "forecast", "fit", *flags, cwd=tmp_path)
    hub = pd.read_csv(tmp_path / "hubverse.csv", dtype={"location": str})
    assert len(hub) == 2 * 2 * 23
    assert set(hub["reference_date"]) == {"2024-01-05"}
    medians = hub.query("output_type_id == 0.5").sort_values(["location", "horizon"])
    assert list(medians["target_end_date"]) == ["2024-01-06", "2024-01-07"] * 2
    rows = motes.load(tmp_path / "job.motes").observations
    assert list(medians["location"]) == list(rows["location"])
    assert list(medians["value"]) == pytest.approx(list(rows["median"]))

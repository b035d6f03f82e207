"""The prior and posterior predictives, and what ArviZ makes of a fit."""

import pickle

import arviz
import numpy as np
import pandas as pd
import pytest
from known import DRIFT, GROUPS, Y, drift_covariance, drift_given, expect_normal
from scipy import special, stats
from serving import BIN, MEAN, MEAN_DATA, Server, run

import motes

SURE = {"target_ess": 8000, "seed": 1}


def test_the_prior_predictive(client):
    result = client.simulate(DRIFT, rows=6, replicates=20_000, paths=3, seed=1)
    exact = stats.norm(np.zeros(6), (np.diag(drift_covariance(6)) + 1) ** 0.5)
    expect_normal(result.observations, exact, 20_000)
    assert len(result.paths) == 2 * 3 * 6


@pytest.mark.parametrize(
    "route",
    [
        {},
        {"method": "nuts"},
        {"filter": "bootstrap"},
        {"method": "pgibbs"},
        {"method": "smc2", "population": 8000},
    ],
    ids=str,
)
def test_the_posterior_predictive(client, route):
    length = {"seed": 1} if "population" in route else SURE
    fit = client.fit(DRIFT, {"y": Y}, **length, **route)
    rows, exact = client.predict(fit, seed=1).observations, drift_given(Y, 10)
    # The states are those of 1,000 paths or more.
    expect_normal(rows, exact, 1000)
    assert rows["pit"].to_numpy() == pytest.approx(exact.cdf(Y), abs=5 * 0.5 / 1000**0.5)
    assert list(rows["observed"]) == list(Y)


def test_new_states_are_drawn_from_the_model_at_the_posterior(client):
    fit = client.fit(DRIFT, {"y": Y}, **SURE)
    m, t = fit.parameters.loc["m"], np.arange(1, 11)
    exact = stats.norm(m["mean"] * t, (2 + t + (m["sd"] * t) ** 2) ** 0.5)
    expect_normal(client.predict(fit, new_states=True, seed=1).observations, exact, 4000)


def test_a_maximum_has_states_and_a_forecast(client):
    best = client.maximize(DRIFT, {"y": Y}, seed=1)
    exact = drift_given(Y, 13, best.parameters.loc["m", "estimate"])
    assert best.states["mean"].to_numpy() == pytest.approx(exact.mean()[:10], rel=1e-8)
    expect_normal(client.forecast(best, rows=3, seed=1).observations, exact, 10_000, slice(10, 13))
    assert client.maximize(DRIFT, {"y": Y}, states=False).states.empty


def test_log_likelihoods_by_row_are_one_step_ahead(client):
    y = Y.copy()
    y[-1] = np.nan
    data = client.fit(DRIFT, {"y": y}, seed=1).to_arviz()
    assert list(data.log_likelihood["t"]) == list(range(1, 10))
    for chain, draw in [(0, 0), (3, data.log_likelihood["draw"].values[-1])]:
        m = float(data.posterior["m"].sel(chain=chain, draw=draw))
        exact = [drift_given(Y[:row], row + 1, m).logpdf(Y[row])[row] for row in range(9)]
        assert data.log_likelihood["y"].sel(chain=chain, draw=draw).values == pytest.approx(exact)
    assert list(data.observed_data["y"]) == list(Y[:9])
    assert data["states"]["x"].shape[-1] == 10
    if arviz.__version__.startswith("0."):
        assert arviz.waic(data).elpd_waic == pytest.approx(arviz.loo(data).elpd_loo, abs=0.1)
        assert arviz.plot_ppc(data, num_pp_samples=5).get_lines()
    else:
        assert arviz.plot_ppc_dist(data, num_samples=5).viz


def test_loo_agrees_with_refitting_without_each_group(client):
    random = np.random.default_rng(1)
    y = 0.5 + random.normal(size=(8, 1)) + random.normal(size=(8, 3))
    frame = pd.DataFrame({"id": np.repeat(list("abcdefgh"), 3), "y": y.ravel()})
    data = client.fit(GROUPS, frame, **SURE).to_arviz()
    assert data.posterior["twice"].values == pytest.approx(2 * data.posterior["m"].values)
    loo = arviz.loo(data, pointwise=True)
    ours = loo.loo_i if arviz.__version__.startswith("0.") else loo.elpd_i
    for label, own in zip("abcdefgh", y, strict=True):
        draws = client.fit(GROUPS, frame[frame["id"] != label], **SURE).draws["m"].to_numpy()
        logs = stats.multivariate_normal(cov=1 + np.eye(3)).logpdf(own - draws[:, None])
        # Each side is a mean of at least 2,000 effective draws.
        error = np.std(np.exp(logs)) / np.mean(np.exp(logs)) * (2 / 2000) ** 0.5
        refitted = special.logsumexp(logs) - np.log(len(logs))
        assert float(ours.sel(id=label)) == pytest.approx(refitted, abs=5 * error)
    assert data["row_log_likelihood"]["y"].shape[-1] == 24


def test_arviz_needs_no_server_for_the_draws(tmp_path):
    with Server(tmp_path) as server, motes.Client(server.address) as client:
        fit = client.fit(MEAN, MEAN_DATA, seed=1)
        fit.to_arviz()
        assert len(client.list()) == 1
    for result in (fit, pickle.loads(pickle.dumps(fit))):
        with pytest.warns(motes.MotesWarning, match="draws alone"):
            assert result.to_arviz().posterior["m"].size == len(fit.draws)


def test_arviz_reads_the_stan_files(tmp_path):
    (tmp_path / "model").write_text(MEAN)
    run(BIN / "motes", "fit", "model", "-", "--local", "--out=.", input=MEAN_DATA, cwd=tmp_path)
    chains = [pd.read_csv(path, comment="#") for path in sorted(tmp_path.glob("stan_chain_*"))]
    ours = motes.load(tmp_path / "job.motes").to_arviz(predictive=False).posterior["m"]
    assert ours.values == pytest.approx(np.array([chain["m"] for chain in chains]))


LEVELS = {"quantiles": [0.025, 0.3], "seed": 1}
FIXED = {"set": {"m": 0.5}, **LEVELS}


@pytest.mark.filterwarnings("ignore::motes.MotesWarning")
@pytest.mark.parametrize("kind", ["filter", "smooth", "fit"])
def test_every_method_gives_the_chosen_quantiles(client, kind):
    methods = [
        m.name for m in client.check(DRIFT).model.methods if m.kind == kind and not m.obstacle
    ]
    assert len(methods) > 4
    for method in methods:
        settings = LEVELS if kind == "fit" else FIXED
        result = client.submit(kind, DRIFT, {"y": Y}, method=method, **settings).result()
        frames = [
            result.states,
            *([result.parameters, result.running_parameters] * (kind == "fit")),
        ]
        for frame in (frame for frame in frames if "median" in frame):
            assert frame["q0.025"].to_numpy() == pytest.approx(frame["lower_95"]), method
            assert frame["q0.3"].between(frame["lower_50"], frame["median"]).all(), method


def test_quantiles_are_printed_and_checked(client, server):
    flags = ["--quantiles=0.01,0.99", f"--server={server.address}"]
    fit = client.submit("fit", MEAN, MEAN_DATA, quantiles=[0.01, 0.99], **SURE)
    header, line = run(BIN / "motes", "result", fit.id, flags[1]).splitlines()[:2]
    assert header.split()[3:5] == ["1%", "99%"]
    assert [*map(float, line.split()[3:5])] == pytest.approx(
        stats.norm.ppf([0.01, 0.99], 1.5, 0.5), abs=0.1
    )
    with pytest.raises(motes.InvalidArgumentError, match="quantile"):
        client.fit(MEAN, MEAN_DATA, quantiles=[95])


def test_a_row_that_is_not_observed_needs_no_distribution(client):
    model = """param m ~ normal(0, 1)
    input level
    observation { y ~ lognormal(m + log(level), 1) }"""
    data = {"level": [0, 1, 1, 1], "y": [None, *np.exp([1, 2, 3])]}
    fit = client.fit(model, data, **SURE)
    prior = client.simulate(model, data, replicates=10_000, seed=1)
    for result, median in [(client.predict(fit, seed=1), 1.5), (prior, 0)]:
        first, *others = np.log(result.observations["median"])
        assert np.isnan(first)
        assert others == pytest.approx([median] * 3, abs=5 * 1.25 * (2 / 4000) ** 0.5)
    assert list(fit.to_arviz().log_likelihood["t"]) == [2, 3, 4]

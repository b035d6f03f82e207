import gzip
import math
import threading

import arviz
import numpy as np
import pandas as pd
import pytest
from serving import BIN, ENDLESS, EXAMPLES, MEAN, MEAN_DATA, NILE, NILE_DATA, NILE_VALUES, WALK, run

import motes
from motes import plots

EFFECTS = """group site
input x
param b[2] ~ normal(0, 1)
effect u ~ normal(b[1], 1)
observation { y ~ normal(u + b[2] * x, 1) }
"""
SITES = {"site": ["n", "n", "s", "s", "w"], "x": [0, 1, 0, 1, 2], "y": [9, 9, -9, -9, 0]}


def test_a_frame_is_fitted(client, capsys):
    result = client.fit(MEAN, pd.DataFrame({"y": [1, 2, 3]}), seed=1, progress=True)
    m = result.parameters.loc["m"]
    assert m["mean"] == pytest.approx(1.5, abs=4 * m["mcse"])
    assert result.draws["m"].mean() == pytest.approx(m["mean"])
    assert len(result.warmup) == 4 * result.message.fit.warmup
    assert "%|" in capsys.readouterr().err
    assert "m: mean 1." in repr(result)


@pytest.mark.filterwarnings("ignore::motes.MotesWarning")
@pytest.mark.parametrize("iterations", [201, 2000])
def test_arviz_has_our_diagnostics(client, server, tmp_path, iterations):
    result = client.fit(NILE, NILE_DATA, seed=2, particles=100, iterations=iterations)
    run(BIN / "motes", "result", result.job_id, "--out", tmp_path, "--server", server.address)
    files = sorted(map(str, tmp_path.glob("stan_chain_*.csv")))
    for draws in (result.to_arviz(), arviz.from_cmdstan(files)):
        assert dict(draws.posterior.sizes) == {"chain": 4, "draw": iterations}
        theirs = arviz.summary(draws, round_to="none")
        for figure in ("mean", "r_hat", "ess_bulk", "ess_tail"):
            ours = result.parameters[figure]
            assert list(theirs[figure][ours.index]) == pytest.approx(list(ours), rel=1e-4)


def test_vectors_and_effects_have_dimensions(client, server, tmp_path):
    result = client.fit(EFFECTS, SITES, seed=1)
    posterior = result.to_arviz().posterior
    assert float(posterior["b"].sel(b_index=2).mean()) == pytest.approx(
        result.parameters["mean"]["b[2]"]
    )
    means = list(result.effects["mean"])
    assert list(posterior["u"].sel(site=["n", "s", "w"]).mean(["chain", "draw"])) == pytest.approx(
        means
    )
    (tmp_path / "stan_chain_5.csv").write_text("of an earlier fit")
    run(BIN / "motes", "result", result.job_id, "--out", tmp_path, "--server", server.address)
    stan = arviz.from_cmdstan(sorted(map(str, tmp_path.glob("stan_chain_*.csv")))).posterior
    assert np.allclose(stan["u"], posterior["u"]) and np.allclose(stan["b"], posterior["b"])


def test_dates_labels_and_gaps_survive(client):
    frame = pd.DataFrame(
        {"ward": pd.Categorical(["007", "=b", "007"]), "count": pd.array([2, None, 4], "Int64")},
        index=pd.DatetimeIndex(["2024-03-01", "2024-03-01", "2024-03-02"], name="day"),
    )
    data = motes.Data(frame, columns={"y": "count"})
    result = client.filter("time day\ngroup ward\n" + WALK, data, method="kalman")
    states = result.states
    assert list(states["ward"]) == ["007", "007", "=b"]
    assert list(states["day"]) == list(frame.index[[0, 2, 1]])
    assert states["mean"][2] == 0
    later = client.append(result, {"ward": ["007"], "day": ["2024-03-03"], "count": [np.int8(5)]})
    assert len(later.states) == 1
    assert list(client.result(result).states["ward"]) == ["007", "007", "007", "=b"]


@pytest.mark.parametrize("missing", [-99.5, "-99.5", ["X", -99.5], np.array([-99.5])])
def test_codes_for_missing_and_positions(client, missing):
    expected = client.filter(WALK, {"y": [1, None, 2]}, method="kalman").log_likelihood
    for source in (gzip.compress(b"1\n-99.5\n2\n"), {"level": [1, -99.5, 2]}):
        data = motes.Data(source, columns={"y": "@1"}, missing=missing)
        assert client.filter(WALK, data, method="kalman").log_likelihood == expected


def test_a_large_table_and_its_result_come_in_parts(client):
    y = np.sin(np.arange(60_000))
    result = client.filter(WALK, {"y": y}, method="kalman")
    states = result.states
    assert list(states["t"]) == list(range(1, 60_001))
    gain = (math.sqrt(5) - 1) / 2
    means = states["mean"].to_numpy()
    assert np.allclose(means[100:], means[99:-1] + gain * (y[100:] - means[99:-1]))
    assert result.rows["log_likelihood_increment"].sum() == pytest.approx(result.log_likelihood)


def test_the_other_verbs(client):
    assert client.check(NILE, NILE_DATA).data.rows == 100
    simulated = client.simulate(NILE, rows=30, set=NILE_VALUES).simulated
    assert list(simulated.columns) == ["year", "flow"]
    assert len(client.smooth(NILE, simulated, set=NILE_VALUES, paths=2).paths) == 60
    grid = client.likelihood(MEAN, MEAN_DATA, grid={"m": (0, 4, 5)}).grid
    assert grid["m"][grid["log_likelihood"].idxmax()] == 2
    best = client.maximize(MEAN, MEAN_DATA, profile="m")
    assert best.parameters["estimate"]["m"] == pytest.approx(2, abs=1e-3)
    assert best.profiles["log_likelihood"].max() == pytest.approx(best.log_likelihood)
    job = client.submit("fit", NILE, str(NILE_DATA), iterations=np.int64(1000), seed=1)
    assert list(client.forecast(job, rows=2).observations["year"]) == [1971, 1972]
    assert len(client.extend(job, iterations=500).draws) == 4 * 1500
    assert list(client.compare(job).comparison["job_id"]) == [job.id]
    assert [status.kind for status in client.list(2)] == ["compare", "forecast"]
    client.delete(job)
    with pytest.raises(motes.NotFoundError, match=job.id):
        job.status()


def test_errors_carry_the_servers_message(client):
    for verb in (client.check, client.fit):
        with pytest.raises(motes.InvalidArgumentError, match="norml"):
            verb("observation { y ~ norml(0, 1) }", MEAN_DATA)
    with pytest.raises(ValueError, match="no setting 'chain'"):
        client.fit(MEAN, MEAN_DATA, chain=2)
    with pytest.raises(ValueError, match="chains"):
        client.fit(MEAN, MEAN_DATA, chains=0)
    with pytest.warns(motes.MotesWarning, match="converge") as caught:
        client.fit(MEAN, MEAN_DATA, iterations=10)
    assert caught[0].filename == __file__
    job = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
    client.cancel(job)
    with pytest.raises(motes.JobError, match="was cancelled"):
        job.result()


def test_no_server_is_said_plainly(server):
    server.kill()
    with pytest.raises(motes.UnavailableError, match="start motes-server"):
        motes.Client(server.address).list()


def test_events_come_once_through_a_crash(client, server):
    job = client.submit("fit", NILE, NILE_DATA, seed=3, particles=500, iterations=5000)
    seen, restart = [], None
    for event in job.watch():
        seen.append(event)
        if restart is None and event.HasField("draws"):
            assert not job.status().HasField("end_time")
            server.kill()
            restart = threading.Timer(0.5, server.start)
            restart.start()
    assert restart is not None
    assert [event.number for event in seen] == list(range(1, job.status().last_event + 1))
    assert seen == list(client.watch(job.id))


def test_a_private_server_and_plots():
    with motes.Client.local(program=str(BIN / "motes-server")) as client:
        fit = client.fit(NILE, EXAMPLES / "nile.csv", seed=1)
        best = client.maximize(MEAN, MEAN_DATA, profile="m")
    assert [len(panel.lines) for panel in plots.traces(fit).axes] == [4, 0, 4, 0]
    assert list(plots.bands(fit).axes[0].lines[0].get_ydata()) == list(fit.states["median"])
    assert list(plots.likelihood(best).axes[0].lines[0].get_xdata()) == list(best.profiles["value"])

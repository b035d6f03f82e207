"""Starts are obeyed, progress is told, and a job can be finished early or taken further."""

import numpy as np
import pytest
from helping import command, csv, error_of
from serving import eventually

from motes.v1 import job_pb2

WALK = """param a ~ uniform(-1, 1)
    param s ~ lognormal(0, 1)
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(a * x[t-1], s) }
    observation { y ~ normal(x, 1) }"""
FOREVER = 10_000_000


def series(rows):
    random, x, y = np.random.default_rng(1), 0, []
    for _ in range(rows):
        x = 0.7 * x + random.normal()
        y.append(x + random.normal())
    return csv(y=y)


DATA = series(100)


def reports(job):
    return [event.progress for event in job.watch() if event.HasField("progress")]


def test_a_start_is_obeyed_unless_a_search_is_asked_for(client):
    model = "param m ~ normal(0, 3)\nobservation { y ~ normal(m^2 + m / 100, 0.1) }"
    data, settings = csv(y=[4]), {"start": {"m": -2}, "seed": 1}
    near = client.fit(model, data, **settings).message
    assert near.parameters["m"].upper_95 < 0 and not near.provenance.spec.fit.search
    assert client.fit(model, data, search=True, **settings).message.parameters["m"].sd > 1.5


def test_progress_rises_and_has_the_best_estimate(client):
    settings = {"method": "surface", "filter": "bootstrap", "seed": 1}
    job = client.submit("maximize", WALK, series(5000), **settings)
    told, result = reports(job), job.result().message
    fractions = [progress.fraction for progress in told]
    assert fractions == sorted(fractions) and len(set(fractions)) > 5
    assert any(0 < progress.fraction < 0.5 and "a" in progress.estimate for progress in told)
    last = [progress for progress in told if progress.estimate][-1]
    assert last.estimate["a"] == pytest.approx(result.parameters["a"].estimate, abs=0.05)


def sampling(client, **settings):
    job = client.submit("fit", WALK, DATA, iterations=FOREVER, seed=1, **settings)
    for event in job.watch():
        if (
            event.HasField("draws")
            and not event.draws.warmup
            and event.draws.first_iteration > 1000
        ):
            return job


@pytest.mark.parametrize("cancelled", [False, True])
@pytest.mark.parametrize("method", ["pmmh", "nuts"])
def test_a_fit_is_finished_with_its_draws_so_far(client, method, cancelled):
    job = sampling(client, method=method)
    if cancelled:
        assert job.cancel().state == job_pb2.JOB_STATE_CANCELLED
    result = client.finish(job)
    fit = result.message.fit
    assert result.message.finished_early and "finished early" in result.warnings[-1]
    assert len(result.draws) == fit.chains * fit.iterations < FOREVER
    whole = client.fit(WALK, DATA, seed=2, target_ess=4000).message
    for name, known in whole.parameters.items():
        found = result.message.parameters[name]
        assert found.mean == pytest.approx(known.mean, abs=4 * np.hypot(found.mcse, known.mcse))
    assert len(result.message.states["x"].mean) == 100
    assert client.finish(job).message == result.message
    longer = client.extend(job, iterations=100).message
    assert longer.fit.iterations == fit.iterations + 100 and not longer.finished_early


def test_a_fit_in_warm_up_gives_no_posterior(client):
    job = client.submit("fit", WALK, DATA, warmup=1_000_000, seed=1)
    eventually(lambda: job.status().progress.phase == "warm-up")
    result = client.finish(job).message
    assert result.finished_early and not result.fit.converged
    a = result.parameters["a"]
    assert a.HasField("estimate") and not a.HasField("mean") and not a.HasField("sd")
    assert "no last states" in error_of(client.forecast, job, rows=1)


def test_a_maximisation_is_finished_and_extended(client):
    settings = {"method": "if2", "filter": "bootstrap", "starts": 1, "start": {"a": 0, "s": 3}}
    job = client.submit("maximize", WALK, DATA, iterations=100_000, seed=1, **settings)
    eventually(lambda: job.status().progress.fraction > 0)
    early = client.finish(job).message
    assert early.finished_early and not early.maximum.converged
    before = early.maximum.starts[0].iterations
    later = client.extend(job, iterations=100).message
    assert later.maximum.starts[0].iterations > before and not later.finished_early
    exact = client.maximize(WALK, DATA, seed=1).message
    for name, known in exact.parameters.items():
        found = later.parameters[name].estimate
        assert found == pytest.approx(known.estimate, abs=0.5 * known.standard_error)
    assert "iterations alone" in error_of(client.extend, job, target_ess=100)


def test_a_likelihood_is_finished_with_its_replicates_so_far(client, server):
    job = client.submit("likelihood", WALK, DATA, set={"a": 0.7, "s": 1}, replicates=1_000_000)
    eventually(lambda: job.status().progress.fraction > 0)
    assert "finished early" in command(server, "finish", job.id)
    result = job.result().message
    exact = client.likelihood(WALK, DATA, set={"a": 0.7, "s": 1}, method="kalman").log_likelihood
    assert 0 < len(result.replicates) < 1_000_000
    error = result.log_likelihood_standard_error
    assert result.log_likelihood == pytest.approx(exact, abs=5 * error)


def test_a_filter_is_finished_with_its_rows_so_far(client):
    at = {"set": {"a": 0.7, "s": 1}, "seed": 1}
    job = client.submit("filter", WALK, series(20_000), particles=200_000, **at)
    eventually(lambda: job.status().progress.fraction > 0)
    result = client.finish(job).message
    rows = len(result.states["x"].mean)
    assert 0 < rows < 20_000 and f"first {rows} of" in result.warnings[-1]
    exact = client.likelihood(WALK, series(rows), method="kalman", **at).log_likelihood
    assert result.log_likelihood == pytest.approx(exact, abs=0.5)


def test_a_job_that_cannot_stop_part_way_goes_on(client):
    job = client.submit("fit", WALK, series(3000), method="smc2", filter="bootstrap", seed=1)
    eventually(lambda: job.status().state == job_pb2.JOB_STATE_RUNNING)
    assert "cancel" in error_of(job.finish)
    assert job.status().state == job_pb2.JOB_STATE_RUNNING
    job.cancel()


def test_a_surface_finds_the_exact_maximum_and_interval(client):
    exact = client.maximize(WALK, DATA, profile=["a"], seed=1).message
    noisy = client.maximize(
        WALK, DATA, method="surface", filter="bootstrap", profile=["a"], seed=1
    ).message
    assert noisy.maximum.converged
    for name, known in exact.parameters.items():
        found = noisy.parameters[name]
        assert found.estimate == pytest.approx(known.estimate, abs=0.5 * known.standard_error)
        assert found.standard_error == pytest.approx(known.standard_error, rel=0.3)
    ours, theirs = noisy.maximum.profiles["a"], exact.maximum.profiles["a"]
    assert ours.cutoff > theirs.cutoff == pytest.approx(1.9207, abs=1e-4)
    ends = [theirs.lower_95, theirs.upper_95]
    assert [ours.lower_95, ours.upper_95] == pytest.approx(ends, abs=0.1 * np.ptp(ends))

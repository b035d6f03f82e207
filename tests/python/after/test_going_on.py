"""Warm fits, revised rows and job files."""

import random
import zlib

import numpy as np
import pandas as pd
import pytest
from known import DRIFT, GROUPS, Y, drift_covariance
from serving import MEAN, MEAN_DATA, Server

import motes
from motes.v1 import archive_pb2

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

TIMED = "time day\ngroup id\n" + DRIFT
FRAME = pd.DataFrame({"day": np.tile(np.arange(1, 6), 2), "id": np.repeat(["a", "b"], 5), "y": Y})
JOBS = {
    "kalman": ("filter", {"set": {"m": 0.5}, "method": "kalman"}),
    "bootstrap": ("filter", {"set": {"m": 0.5}, "particles": 50}),
    "pmmh": ("fit", {"filter": "bootstrap", "iterations": 20}),
    "nuts": ("fit", {"method": "nuts", "iterations": 20}),
    "pgibbs": ("fit", {"method": "pgibbs", "iterations": 20}),
    "smc2": ("fit", {"method": "smc2", "population": 50}),
    "maximum": ("maximize", {}),
}


def finished(client, name, data=FRAME):
    kind, settings = JOBS[name]
    return client.submit(kind, TIMED, data, seed=1, **settings).result()


@pytest.mark.parametrize(
    "route", [{}, {"method": "nuts"}, {"filter": "bootstrap"}, {"method": "pgibbs"}], ids=str
)
@pytest.mark.parametrize(("centre", "sd"), [(0, 1), (-2, 0.1)])
def test_a_warm_fit_has_the_new_posterior(client, route, centre, sd):
    earlier = client.fit(DRIFT, {"y": Y[:7]}, seed=1, **route)
    model = DRIFT.replace("m ~ normal(0, 1)", f"m ~ normal({centre}, {sd})")
    fit = client.fit(model, {"y": Y}, warm=earlier, target_ess=4000, seed=2, **route)
    t = np.arange(1, 11)
    weights = np.linalg.solve(drift_covariance(10, 0) + np.eye(10), t)
    precision = sd**-2 + weights @ t
    m = fit.parameters.loc["m"]
    assert fit.message.fit.converged
    assert m["mean"] == pytest.approx((centre / sd**2 + weights @ Y) / precision, abs=4 * m["mcse"])
    assert m["sd"] == pytest.approx(precision**-0.5, rel=5 / 4000**0.5)


def test_a_warm_fit_needs_a_fit_of_the_same_parameters(client):
    with pytest.raises(motes.MotesError, match="'b'|\\bb\\b"):
        client.fit(
            MEAN.replace("m ", "b ").replace("(m", "(b"),
            MEAN_DATA,
            warm=client.fit(MEAN, MEAN_DATA),
        )
    with pytest.raises(motes.MotesError, match="fit"):
        client.fit(TIMED, FRAME, warm=finished(client, "kalman"))


@pytest.mark.parametrize("name", ["kalman", "bootstrap", "smc2"])
def test_revised_rows_equal_one_run_on_the_corrected_data(client, name, tmp_path):
    early = FRAME.assign(y=FRAME["y"].where(FRAME["day"] != 2, 9.0))
    job = finished(client, name, early[early["day"] <= 3])
    client.append(job, early[early["day"] == 4])
    client.append(job, FRAME[FRAME["day"].isin([2, 5])], replace=True)
    revised, whole = client.result(job), finished(client, name)
    pd.testing.assert_frame_equal(revised.states, whole.states)
    pd.testing.assert_frame_equal(revised.draws, whole.draws)
    pd.testing.assert_frame_equal(revised.data, whole.data)
    assert (revised.log_likelihood, revised.log_evidence) == (
        whole.log_likelihood,
        whole.log_evidence,
    )
    revised.save(tmp_path / "job")
    assert motes.load(tmp_path / "job").message == revised.message


def test_without_replace_a_row_is_a_repeated_measurement(client):
    job = finished(client, "kalman")
    assert "--replace" in " ".join(client.append(job, FRAME.tail(1)).warnings)
    twice = finished(client, "kalman", pd.concat([FRAME, FRAME.tail(1)]))
    assert client.result(job).log_likelihood == pytest.approx(twice.log_likelihood)


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    with (
        Server(tmp_path_factory.mktemp("elsewhere")) as server,
        motes.Client(server.address) as client,
    ):
        yield client


@pytest.mark.parametrize("name", JOBS)
def test_a_file_stands_for_its_job_on_another_server(client, elsewhere, name, tmp_path):
    result, path = finished(client, name), tmp_path / "job.motes"
    result.save(path)
    loaded = motes.load(path)
    assert loaded.message == result.message
    pd.testing.assert_frame_equal(loaded.draws, result.draws)
    pd.testing.assert_frame_equal(elsewhere.import_job(path).result().states, result.states)
    ahead = client.forecast(result, rows=2, seed=2).observations
    for job in (path, str(path), loaded):
        pd.testing.assert_frame_equal(elsewhere.forecast(job, rows=2, seed=2).observations, ahead)
    if result.kind != "filter":
        ours, theirs = client.predict(result, seed=2), elsewhere.predict(path, seed=2)
        pd.testing.assert_frame_equal(ours.observations, theirs.observations)


def test_an_imported_filter_takes_more_rows(client, elsewhere, tmp_path):
    client.export(finished(client, "bootstrap", FRAME[FRAME["day"] < 5]), tmp_path / "job")
    job = elsewhere.import_job(tmp_path / "job")
    job.append(FRAME[FRAME["day"] == 5])
    pd.testing.assert_frame_equal(job.result().states, finished(client, "bootstrap").states)


def test_jobs_of_the_other_kinds_are_kept_whole(client, elsewhere, tmp_path):
    fit = client.fit(GROUPS, FRAME, seed=1)
    for result in (
        fit,
        client.predict(fit, pointwise=True),
        client.forecast(fit, rows=1),
        client.backtest(TIMED, FRAME, rows=1, origins=2),
        client.simulate(DRIFT, rows=3),
        client.likelihood(TIMED, FRAME, set={"m": 0}),
        client.smooth(TIMED, FRAME, set={"m": 0}),
        client.compare(fit, client.fit(GROUPS.replace("(u, 1)", "(u, 2)"), FRAME)),
    ):
        result.save(tmp_path / "job")
        job = elsewhere.import_job(tmp_path / "job")
        again = job.result().message
        again.provenance.job_id = result.job_id
        assert again == result.message == motes.load(tmp_path / "job").message
        with pytest.raises(motes.MotesError):
            job.extend(iterations=5)


def framed(message):
    content = b"\x89MOTES\r\n" + message
    return content + zlib.crc32(content).to_bytes(4, "little")


def test_a_damaged_or_later_file_is_refused(client, tmp_path):
    content = client.job(finished(client, "nuts")).export()
    later = archive_pb2.JobArchive.FromString(content[8:-4])
    later.format = 2
    for bad, message in [
        (content[:-10], "damaged"),
        (content[:500] + bytes([content[500] ^ 1]) + content[501:], "damaged"),
        (b"y\n1\n", "not a"),
        (framed(later.SerializeToString()), "format 2"),
    ]:
        (tmp_path / "bad").write_bytes(bad)
        for read in (client.import_job, motes.load):
            with pytest.raises(motes.InvalidArgumentError, match=message):
                read(tmp_path / "bad")


@pytest.mark.parametrize("name", JOBS)
def test_no_changed_state_harms_the_server(client, server, name, tmp_path):
    archive = archive_pb2.JobArchive.FromString(client.job(finished(client, name)).export()[8:-4])
    state, draw, process = archive.state, random.Random(1), server.process
    for _ in range(40):
        changed = bytearray(state)
        for _ in range(draw.randint(1, 4)):
            near_an_end = draw.randrange(-60, 60) % len(state)
            changed[draw.choice([near_an_end, draw.randrange(len(state))])] = draw.choice(
                [0, 1, 127, 255, draw.randrange(256)]
            )
        archive.state = bytes(changed)
        (tmp_path / "job").write_bytes(framed(archive.SerializeToString()))
        for verb, settings in [
            (client.forecast, {"rows": 2}),
            (client.predict, {"pointwise": True}),
        ]:
            try:
                verb(tmp_path / "job", particles=20, seed=1, **settings)
            except motes.MotesError as error:
                assert error.code in ("INVALID_ARGUMENT", "FAILED_PRECONDITION", "ABORTED"), error
    assert process.poll() is None

"""An extension or an append that is cancelled or fails leaves its job as it was."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from cluster import Postgres
from serving import BIN, NILE, NILE_DATA, WALK, Server, eventually, refusal, run

import motes
from motes.v1 import job_pb2

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

DRIFT = "time day\nparam m ~ normal(0, 1)\n" + WALK.replace("x[t-1]", "x[t-1] + m")


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def server(request, tmp_path_factory):
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(Postgres()).url if request.param == "postgres" else None
        directory = tmp_path_factory.mktemp("undoing")
        yield stack.enter_context(Server(directory, "--max-output=2", store=url))


def rows(begin, end):
    return "day,y\n" + "".join(f"{day},{day % 3}\n" for day in range(begin, end))


def seen(client, job):
    """All that a user can see of a job, or of what goes on from it, but for the jobs' ids."""
    result = job.result(progress=False).message
    result.provenance.ClearField("job_id")
    events = [*job.watch()]
    assert [event.number for event in events] == [*range(1, len(events) + 1)]
    kinds = [(event, event.WhichOneof("kind")) for event in events]
    output = [getattr(event, kind) for event, kind in kinds if kind not in ("state", "progress")]
    future = client.forecast(job, rows=2, particles=100, seed=1).message.states
    (listed,) = (each for each in client.list() if each.id == job.id)
    return result, output, dict(future), listed.state, listed.progress


def await_event(job, after, kind):
    assert any(event.HasField(kind) for event in job.watch(after))


def twin_fits(client, **settings):
    settings = {"seed": 1, "particles": 300, "warmup": 100, "iterations": 100, **settings}
    jobs = [client.submit("fit", NILE, NILE_DATA, state_draws=20, **settings) for _ in range(2)]
    return jobs, jobs[0].wait(progress=False).last_event


@pytest.mark.parametrize("method", ["pmmh", "pgibbs"])
def test_a_cancelled_extension(server, client, method):
    (job, twin), end = twin_fits(client, method=method)
    job.extend(iterations=1_000_000)
    await_event(job, end, "convergence")
    message = run(BIN / "motes", "cancel", job.id, "--server", server.address)
    assert "keeps its earlier result" in message
    assert seen(client, job) == seen(client, twin)
    scores = [client.compare(each, seed=1).message.log_evidence for each in (job, twin)]
    assert scores[0] == scores[1]
    with pytest.warns(motes.MotesWarning, match="was cancelled"):
        job.result(progress=False)

    assert seen(client, job.extend(iterations=50)) == seen(client, twin.extend(iterations=50))
    assert not job.status().HasField("error")


def test_a_failed_extension(server, client):
    (job, twin), _ = twin_fits(client, particles=None, filter="kalman")
    with pytest.raises(motes.JobError, match=r"failed: .*--max-output"):
        client.extend(job, iterations=1_000_000, progress=False)
    command = [BIN / "motes", "extend", job.id, "--iterations=1000000", "--server", server.address]
    assert "--max-output" in refusal(*command)
    assert seen(client, job) == seen(client, twin)
    assert seen(client, job.extend(iterations=50)) == seen(client, twin.extend(iterations=50))


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("filter", {"set": {"m": 0}, "particles": 100_000}),
        ("fit", {"method": "smc2", "particles": 500, "population": 100, "state_draws": 20}),
    ],
    ids=["filter", "smc2"],
)
def test_a_cancelled_append(client, kind, settings):
    job, twin = (client.submit(kind, DRIFT, rows(1, 10), seed=1, **settings) for _ in range(2))
    # The second time, the same rows must be taken up again, and not pass for a repeat.
    for _ in range(2):
        end = job.wait(progress=False).last_event
        with ThreadPoolExecutor() as pool:
            appending = pool.submit(job.append, rows(10, 10_000))
            eventually(lambda: job.status().state == job_pb2.JOB_STATE_RUNNING)
            await_event(job, end, "rows")
            assert job.cancel().state == job_pb2.JOB_STATE_SUCCEEDED
            with pytest.raises(motes.JobError, match=r"not appended.*was cancelled"):
                appending.result()
        assert seen(client, job) == seen(client, twin)
    for each in (job, twin):
        each.append(rows(10, 12))
    assert seen(client, job) == seen(client, twin)


def test_a_failed_append(client):
    settings = {"method": "kalman", "set": {"m": 0}, "seed": 1}
    job, twin = (client.submit("filter", DRIFT, rows(1, 10), **settings) for _ in range(2))
    with pytest.raises(motes.JobError, match=r"not appended.*--max-output"):
        job.append(rows(10, 60_000))
    assert seen(client, job) == seen(client, twin)
    for each in (job, twin):
        each.append(rows(10, 12))
    assert seen(client, job) == seen(client, twin)

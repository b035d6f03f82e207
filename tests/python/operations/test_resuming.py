"""Each route gives the same bits on one worker, and on two with a kill in the middle."""

import pytest
from serving import Server, eventually

import motes
from motes.v1 import job_pb2

COUNTS = """param s ~ lognormal(-1, 0.5)
initial { x ~ normal(1, 1) }
transition { x[t] ~ normal(0.2 + 0.8 * x[t-1], s) }
observation { y ~ poisson(exp(x)) }"""
EFFECTS = "group id\n" + COUNTS.replace("initial", "effect a ~ normal(0, s)\ninitial").replace(
    "exp(x)", "exp(x + a)"
)
SWITCHING = """param s ~ lognormal(0, 0.5)
initial { x ~ normal(0, 1); k = 0 }
transition { k[t] ~ bernoulli(0.2); x[t] ~ normal(x[t-1], if k[t] == 1 then s else 0.1) }
observation { y ~ normal(x, 1) }"""
DATA = "id,y\n" + "".join(f"{row // 20},{3 * row * row % 7}\n" for row in range(100))
FITS = {
    "nuts": (EFFECTS, {}),
    "twisted": (COUNTS, {"filter": "twisted"}),
    "marginal": (SWITCHING, {"filter": "marginal"}),
    "synthetic": (COUNTS, {"method": "synthetic", "particles": 64, "state_draws": None}),
}


def story(job):
    job.wait(progress=False)
    job.extend(iterations=50)
    text = "".join(map(str, [*job.watch(), job.result(progress=False).message]))
    return text.replace(job.id, "ID").splitlines()


@pytest.mark.parametrize("name", FITS)
def test_a_fit_is_killed_resumed_and_extended(tmp_path, name):
    model, settings = FITS[name]
    settings = {"seed": 1, "iterations": 1500, "state_draws": 50} | settings
    for directory in ("calm", "killed"):
        (tmp_path / directory).mkdir()
    with Server(tmp_path / "calm", workers=1) as server, motes.Client(server.address) as client:
        expected = story(client.submit("fit", model, DATA, **settings))
    with (
        Server(tmp_path / "killed", workers=2) as server,
        motes.Client(server.address, reconnect_timeout=60) as client,
    ):
        job = client.submit("fit", model, DATA, **settings)
        eventually(lambda: job.status().progress.phase == "sampling")
        assert job.status().state == job_pb2.JOB_STATE_RUNNING
        server.kill()
        server.start()
        assert story(job) == expected
    assert any(f'"{name}"' in line for line in expected)


LONG_DATA = "y\n" + "".join(f"{3 * row * row % 7}\n" for row in range(300))
OTHERS = {"surface": ("maximize", {"particles": 20_000}), "abc": ("fit", {"population": 1000})}


@pytest.mark.parametrize("method", OTHERS)
def test_another_job_is_killed_and_resumed(tmp_path, method):
    kind, settings = OTHERS[method]
    results = []
    for workers in (1, 2):
        (directory := tmp_path / str(workers)).mkdir()
        with (
            Server(directory, workers=workers) as server,
            motes.Client(server.address, reconnect_timeout=60) as client,
        ):
            job = client.submit(kind, COUNTS, LONG_DATA, method=method, seed=1, **settings)
            if workers == 2:
                eventually(lambda job=job: job.status().progress.fraction > 0.2)
                assert job.status().state == job_pb2.JOB_STATE_RUNNING
                server.kill()
                server.start()
            results.append(str(job.result(progress=False).message).replace(job.id, "ID"))
    assert results[0] == results[1]

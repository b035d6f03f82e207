"""A job that moves between CPUs of different vector widths gives what it would have on one."""

import re

import pytest
from serving import BIN, Server, eventually, refusal

import motes
from motes.v1 import job_pb2

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

# It draws from each sampler, by inversion and by rejection.
MODEL = """param s ~ uniform(0.1, 0.5)
initial { x ~ uniform(-1, 1); n = 60; m = 50 }
transition {
  x[t] ~ normal(0.8 * x[t-1], s)
  let p ~ beta(20, 30)
  n[t] ~ poisson(64 * exp(x[t]))
  m[t] ~ binomial(100 + n[t], p)
}
observation { y ~ negative_binomial(mean = 1 + m / 10, size = 20) }
"""
JOBS = {
    "filter": ("filter", 2000, {"set": {"s": 0.3}, "particles": 20_000}),
    "pmmh": ("fit", 30, {"particles": 200, "chains": 2, "warmup": 200, "iterations": 2000}),
    "smc2": ("fit", 100, {"method": "smc2", "particles": 200, "population": 300}),
}


def targets():
    """Those of this CPU, the widest first."""
    message = refusal(BIN / "motes-server", "--vector-target=none", "--store=:memory:")
    return message.partition("it has ")[2].strip().split(", ")


def submit(client, name):
    kind, rows, settings = JOBS[name]
    data = "y\n" + "".join(f"{4 + 7 * row % 8}\n" for row in range(rows))
    return client.submit(kind, MODEL, data, seed=1, **settings)


def transcript(job):
    text = "".join(map(str, [*job.watch(), job.result(progress=False).message]))
    return text.replace(job.id, "ID").splitlines()


@pytest.mark.parametrize("name", JOBS)
def test_a_running_job_moves_to_another_target(tmp_path, name):
    if len(names := targets()) < 2:
        pytest.skip("this CPU has one vector target")
    wide, narrow = names[:2]
    with (
        Server(tmp_path, f"--vector-target={narrow}", workers=1) as server,
        motes.Client(server.address) as client,
    ):
        job = submit(client, name)
        eventually(lambda: job.status().progress.fraction > 0.1)
    with Server(tmp_path, workers=0) as server, motes.Client(server.address) as client:
        assert client.job(job.id).status().state == job_pb2.JOB_STATE_RUNNING
    with (
        Server(tmp_path, f"--vector-target={wide}", workers=1) as server,
        motes.Client(server.address) as client,
    ):
        assert transcript(client.job(job.id)) == transcript(submit(client, name))
    assert re.findall(r"vector target (\w+)", server.log.read_text()) == [narrow, wide, wide]

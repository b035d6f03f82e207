"""Whatever a job is and however it grows, it is refused, fails alone or stays near --max-memory."""

from functools import partial
from pathlib import Path

import pytest
from serving import WALK, Server, eventually

import motes
from motes.v1 import spec_pb2

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

LIMIT = 256
MEAN = "param m ~ normal(0, 1)\n"


def rows(count, groups=1):
    return "g,y\n" + "".join(f"{g},{r % 3}\n" for g in range(groups) for r in range(count))


def walk(states=1, outputs=0, parameters=0):
    text = f"group g\n{MEAN}initial {{ for i in 1:{states} {{ x[i] ~ normal(0, 1) }} }}\n"
    text += f"transition {{ for i in 1:{states} {{ x[t,i] ~ normal(m + x[t-1,i], 1) }} }}\n"
    mean = "x[1]"
    if parameters:
        text += f"param b[{parameters}] ~ normal(0, 1)\n"
        mean += " + sum(b)"
    if outputs:
        text += f"output o = [x[1] * i for i in 1:{outputs}]\n"
    return text + f"observation {{ y ~ normal({mean}, 1) }}"


def dense(states):
    mean = f"sum(x[t-1,j] * cos(i * j) / {2 * states} for j in 1:{states})"
    return f"""param s ~ lognormal(0, 0.3)
initial {{ for i in 1:{states} {{ x[i] ~ normal(0, 1) }} }}
transition {{ for i in 1:{states} {{ x[t,i] ~ normal({mean}, s) }} }}
observation {{ y ~ normal(x[1], 1) }}"""


EFFECTS = f"group g\n{MEAN}effect e[50] ~ normal(m, 1)\nobservation {{ y ~ normal(sum(e), 1) }}"
AT_ZERO = {"set": {"m": 0}}


def forecast(client, model, data, **settings):
    earlier = client.submit("filter", model, data, particles=10, **AT_ZERO)
    earlier.wait()
    return client.submit("forecast", None, job_id=earlier.id, **settings)


WORK = {
    "check of dense states": lambda c: c.check(dense(300)) and None,
    "kalman on dense states": lambda c: c.submit(
        "filter", dense(300), rows(2), method="kalman", set={"s": 1}
    ),
    "forecast of outputs": lambda c: forecast(
        c, walk(outputs=5000), rows(2), rows=2, paths=5000, particles=5000
    ),
    "smc2 of parameters": lambda c: c.submit(
        "fit", walk(parameters=499), rows(2), method="smc2", population=200_000
    ),
    "simulation of outputs": lambda c: c.submit("simulate", walk(outputs=5000), rows(3000)),
    "chains of effects": lambda c: c.submit("fit", EFFECTS, rows(1, 1000), chains=64, warmup=2),
    "forecast of groups": lambda c: forecast(c, walk(), rows(2, 1000), rows=10_000),
}


def connect(server):
    return motes.Client(server.address, reconnect_timeout=1)


def mebibytes(server, field):
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.partition(f"{field}:")[2].split()[0]) / 1024


def expect_within_limit(directory, start, watch_seconds):
    """Returns the error, if the work ends with one. Work that goes on is watched for a while."""
    error = None
    with Server(directory, f"--max-memory={LIMIT}") as server, connect(server) as c:
        c.filter(WALK, rows(1))
        idle = mebibytes(server, "VmRSS")
        try:
            if job := start(c):
                eventually(lambda: ended_or_worked(server, job, watch_seconds))
                error = job.status().error
                job.cancel()
        except motes.MotesError as refusal:
            error = str(refusal)
        assert c.filter(WALK, rows(1)).message.times
        print(f"peak {mebibytes(server, 'VmHWM') - idle:.0f} MiB: {error}")
        assert mebibytes(server, "VmHWM") <= 1.3 * LIMIT + idle
    return error


def ended_or_worked(server, job, seconds):
    return job.status().HasField("end_time") or server.cpu_seconds() > seconds


@pytest.mark.parametrize("name", WORK)
def test_work_that_no_estimate_foresees(tmp_path, name):
    error = expect_within_limit(tmp_path, WORK[name], watch_seconds=8)
    assert not error or "--max-memory" in error


MOST_PATHS = 10_000
# Each is far beyond the limit for some methods, and not for others.
SHAPES = {
    "rows": (walk(), rows(1_000_000)),
    "states": (walk(states=1000), rows(100)),
    "outputs": (walk(outputs=5000), rows(3000)),
    "parameters": (walk(parameters=100), rows(10)),
    "groups": (walk(), rows(2, 100_000)),
    "paths": (walk(states=10), rows(1000)),
}


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_every_method_at_a_large_size(tmp_path, client, shape):
    model, data = SHAPES[shape]
    methods = [each for each in client.check(walk()).model.methods if not each.obstacle]
    assert len(methods) > 20
    for method in methods:
        settings = {"method": method.name}
        if method.kind in ("filter", "smooth"):
            settings["set"] = {each.name: 0 for each in client.check(model).model.parameters}
        if shape == "paths":
            settings |= {"smooth": {"paths": MOST_PATHS}, "fit": {"state_draws": MOST_PATHS}}.get(
                method.kind, {"particles": 100 * MOST_PATHS}
            )
        print(method.kind, method.name, end=": ")
        directory = tmp_path / f"{method.kind}-{method.name}"
        directory.mkdir()
        start = partial(submit, method.kind, model, data, settings)
        expect_within_limit(directory, start, watch_seconds=2)


OTHER_KINDS = {
    "simulate": lambda c, model, data, fixed, paths: c.submit("simulate", model, data),
    "likelihood": lambda c, model, data, fixed, paths: c.submit(
        "likelihood", model, data, set=fixed, replicates=paths
    ),
    "forecast": lambda c, model, data, fixed, paths: c.submit(
        "forecast",
        None,
        job_id=finished(c.submit("filter", model, data, set=fixed, particles=2, keep=["x[1]"])),
        rows=1000,
        paths=paths,
    ),
    "predict": lambda c, model, data, fixed, paths: c.submit(
        "predict",
        None,
        job_id=finished(c.submit("fit", model, data, **SHORTEST_FIT)),
        paths=paths,
    ),
    "backtest": lambda c, model, data, fixed, paths: c.submit(
        "backtest", model, data, set=fixed, rows=1, origins=2
    ),
    "compare": lambda c, model, data, fixed, paths: c.submit(
        "compare",
        None,
        job_ids=[finished(c.submit("fit", model, data, **SHORTEST_FIT))],
    ),
}
SHORTEST_FIT = {"method": "liu-west", "particles": 16, "keep": ["x[1]"]}


def finished(job):
    job.wait()
    return job.id


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", OTHER_KINDS)
def test_every_other_kind_at_a_large_size(tmp_path, client, kind, shape):
    model, data = SHAPES[shape]
    fixed = {each.name: 0 for each in client.check(model).model.parameters}
    paths = MOST_PATHS if shape == "paths" else 1
    start = partial(OTHER_KINDS[kind], model=model, data=data, fixed=fixed, paths=paths)
    directory = tmp_path / "limited"
    directory.mkdir()
    expect_within_limit(directory, start, watch_seconds=8)


def test_no_kind_of_job_is_left_out(client):
    kinds = {field.name for field in spec_pb2.JobSpec.DESCRIPTOR.oneofs_by_name["kind"].fields}
    assert kinds == {each.kind for each in client.check(walk()).model.methods} | set(OTHER_KINDS)


def submit(kind, model, data, settings, client):
    return client.submit(kind, model, data, **settings)

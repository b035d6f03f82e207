"""On one worker, a small job passes a long one of any method, and that one can be cancelled."""

import contextlib
import json
import re
import subprocess
from signal import SIGKILL, SIGSEGV

import pytest
from serving import BIN, WALK, Server, eventually

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")


def linear(states, step):
    return f"""param m ~ normal(0, 1)
initial(at = 0) {{ for i in 1:{states} {{ x[i] ~ normal(0, 1) }} }}
transition(step = {step}) {{ for i in 1:{states} {{ x[t,i] ~ normal(m + x[t-1,i], 1) }} }}
observation {{ y ~ normal(sum(x), 1) }}"""


FINITE = """initial(at = 0) { x ~ binomial(200, 0.5) }
transition(step = 1e-4) { x[t] ~ binomial(200, (x[t-1] + 1) / 202) }
observation { y ~ normal(x, 100) }"""

UNITS = """index site[1]
initial(at = 0) { x[1] ~ normal(0, 1) }
transition(step = 1e-7) { x[t, 1] ~ normal(x[t-1, 1], 1) }
observation { y ~ normal(x, 1) }"""

# Each method gets the first that it accepts. Between two rows none of them can save its state.
LONG = [
    (linear(20, 1e-7), 9),
    (linear(200, 1), 300),
    (linear(1, 1), 4000),
    (linear(1, 1), 1500),
    (FINITE, 9),
]
# These would make short work of the first that they accept.
LONG_FOR = {
    "twisted": [(linear(60, 1), 2000)],
    "laplace": [(linear(60, 1), 2000)],
    "marginal": [(linear(1, 1e-7), 9)],
    "block": [(UNITS, 9)],
}


def submit_long(client, method):
    for model, rows in LONG_FOR.get(method.name, LONG):
        fixed = {"set": {"m": 0}} if method.kind in ("filter", "smooth") and "m ~" in model else {}
        data = ("y[1]\n" if model == UNITS else "y\n") + "1\n" * rows
        try:
            return client.submit(method.kind, model, data, method=method.name, **fixed)
        except motes.MotesError:
            continue
    raise AssertionError(f"{method.name} accepts none of the models")


def test_every_method_makes_way(tmp_path):
    flags = ["--max-memory=4096"]
    with Server(tmp_path, *flags, workers=1) as server, motes.Client(server.address) as client:
        methods = client.check(linear(1, 1)).model.methods
        assert len(methods) > 30
        for method in methods:
            long = submit_long(client, method)
            with contextlib.closing(long.watch()) as events:
                next(event for event in events if event.HasField("progress"))
            assert client.filter(WALK, "y\n1\n").message.times
            assert not long.status().HasField("end_time"), method
            long.cancel()
            eventually(lambda: server.metric("motes_workers_busy") == 0)


def test_a_long_task_shows_where_it_stands(server, client):
    job = client.submit("smooth", linear(200, 1), "y\n" + "1\n" * 500, set={"m": 0})
    first = eventually(lambda: job.status().progress.position)
    assert re.fullmatch(r"row \d+ of 500", first)
    eventually(lambda: job.status().progress.position != first)
    assert not job.cancel().progress.HasField("position")
    assert not any(event.progress.HasField("position") for event in job.watch())


# Its constants add nothing to the graph, so it takes minutes and little memory.
SLOW_TO_CHECK = """param m ~ normal(0, 1)
observation { y ~ normal(m + sum(sum(cos(i * j) for j in 1:100000) for i in 1:100000), 1) }"""


@pytest.mark.parametrize("transport", ["grpc", "http"])
@pytest.mark.parametrize("call", ["check", "submit"])
def test_a_call_stops_when_its_client_has_gone(tmp_path, transport, call):
    (tmp_path / "slow.ssm").write_text(SLOW_TO_CHECK)
    with Server(tmp_path, "--max-operations=100000000") as server:
        if transport == "grpc":
            verb = ["check"] if call == "check" else ["simulate", "--rows=1"]
            command = [BIN / "motes", *verb, tmp_path / "slow.ssm", "--server", server.address]
        else:
            body = {"model": {"text": SLOW_TO_CHECK}}
            body |= {} if call == "check" else {"simulate": {"rows": 1}}
            command = ["curl", "--noproxy", "*", "--json", json.dumps(body)]
            command.append(server.url + ("/v1/check" if call == "check" else "/v1/jobs"))
        with subprocess.Popen(command) as caller:
            eventually(lambda: server.cpu_seconds() > 1)
            caller.kill()
        eventually(lambda: 'code="CANCELLED"' in server.open("/metrics").read().decode())


@pytest.mark.parametrize(("signal", "fails"), [(SIGKILL, False), (SIGSEGV, True)])
def test_only_crashes_fail_a_long_task(tmp_path, signal, fails):
    no_core = ["prlimit", "--core=0"]
    with Server(tmp_path, workers=1, wrapper=no_core) as server:
        with motes.Client(server.address) as client:
            job = client.submit("filter", linear(20, 1e-7), "y\n1\n1\n", set={"m": 0})
            for _ in range(7):
                eventually(lambda: server.cpu_seconds() > 0.8 or job.status().error)
                server.process.send_signal(signal)
                server.process.wait()
                server.start()
            assert job.status().error.startswith("the job's worker died 5 times") == fails
            assert job.status().HasField("end_time") == fails

"""On one worker, a small job passes a long one of any method, and that one can be cancelled."""

import contextlib

import pytest
from serving import WALK, Server, eventually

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

# Each method gets the first that it accepts. Between two rows none of them can save its state.
LONG = [
    (linear(20, 1e-7), 9),
    (linear(200, 1), 300),
    (linear(1, 1), 4000),
    (linear(1, 1), 1500),
    (FINITE, 9),
]


def submit_long(client, method):
    for model, rows in LONG:
        fixed = {"set": {"m": 0}} if method.kind in ("filter", "smooth") and "m ~" in model else {}
        try:
            return client.submit(
                method.kind, model, "y\n" + "1\n" * rows, method=method.name, **fixed
            )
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

"""What it costs to share a server: counting memory, making way, and checking a large model."""

import json
import subprocess
import time
from collections.abc import Iterator

from machine import CORES, ONE_CORE, pinned
from report import Line
from service import BUILD, Server
from timing import BenchError, Effort, median_seconds


def walks(states: int, step: float = 1) -> str:
    return f"""param m ~ normal(0, 1)
initial(at = 0) {{ for i in 1:{states} {{ x[i] ~ normal(0, 1) }} }}
transition(step = {step}) {{ for i in 1:{states} {{ x[t,i] ~ normal(m + x[t-1,i], 1) }} }}
observation {{ y ~ normal(sum(x), 1) }}"""


DENSE = """param s ~ lognormal(0, 0.3)
initial { for i in 1:300 { x[i] ~ normal(0, 1) } }
transition {
  for i in 1:300 { x[t,i] ~ normal(sum(x[t-1,j] * 0.001 * cos(i * j) for j in 1:300), s) }
}
observation { y ~ normal(x[1], 1) }"""

# The command and its flags, the model, and the number of rows.
LONG_JOBS = [
    ("smooth --set m=0 --method backward --particles 20000", walks(1), 4000),
    ("smooth --set m=0 --method map", walks(1), 4000),
    ("smooth --set m=0 --method two-filter", walks(1), 4000),
    ("smooth --set m=0 --method kalman", walks(1000), 20),
    ("filter --set m=0 --method ukf", walks(1000), 200),
    ("filter --set m=0 --method enkf", walks(1000), 2000),
    ("filter --set m=0", walks(20, 1e-7), 9),
    ("maximize --method em", walks(20), 4000),
    ("maximize --method newton", walks(20), 4000),
    ("maximize --method if2", walks(20), 4000),
    ("fit --method pgibbs", walks(20), 4000),
]


def accounting(effort: Effort) -> Iterator[Line]:
    """the cost of counting memory"""
    command = pinned(ONE_CORE, BUILD / "tests/accounting_bench")
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode != 0:
        raise BenchError("accounting_bench failed")
    for times in map(json.loads, done.stdout.splitlines()):
        share = 100 * (times["counted"] / times["plain"] - 1)
        detail = f"{times['counted']:.3f} s, against {times['plain']:.3f} s uncounted"
        yield Line(f"Counting memory, {times['work']}", share, "%", detail, 2, lower_is_better=True)


def yielding(effort: Effort) -> Iterator[Line]:
    """how long a small job and a cancel wait behind a long job, on one worker"""
    waits, cancels = {}, {}
    with Server(CORES) as server:
        files = [server.scratch / name for name in ("long.ssm", "long.csv", "a.ssm", "a.csv")]
        files[2].write_text(walks(1))
        files[3].write_text("y\n1\n")
        for command, model, rows in LONG_JOBS:
            files[0].write_text(model)
            files[1].write_text("y\n" + "1\n" * rows)
            job = server.motes(*command.split(), *files[:2], "--detach").json["id"]
            time.sleep(1)
            waits[command] = server.motes("filter", *files[2:], "--set", "m=0").seconds
            states = {each["id"]: each["state"] for each in server.motes("list").json["jobs"]}
            if states[job] != "JOB_STATE_RUNNING":
                raise BenchError(f"'{command}' is not long enough to wait behind")
            start = time.perf_counter()
            server.motes("cancel", job)
            server.await_rest()
            cancels[command] = time.perf_counter() - start
    for work, times in (("A small job behind a long one", waits), ("A cancel", cancels)):
        worst = max(times, key=times.__getitem__)
        detail = f"the slowest of {len(times)}: {worst}"
        yield Line(work, times[worst], " s", detail, 1, lower_is_better=True)


def checking(effort: Effort) -> Iterator[Line]:
    """the time to check a large model"""
    with Server() as server:
        (server.scratch / "dense.ssm").write_text(DENSE)
        action = {"check": lambda: server.motes("check", server.scratch / "dense.ssm").seconds}
        seconds = median_seconds(action, effort.turns)["check"]
    detail = "90,000 coefficients, and which methods apply"
    yield Line("Checking 300 dense states", seconds, " s", detail, 1, lower_is_better=True)

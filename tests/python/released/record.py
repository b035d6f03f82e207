"""Records tests/released/format-N.*: two stores whose server was killed at work, and their jobs.

Usage, with the PYTHONPATH of pytest.ini: record.py N
"""

import gzip
import json
import sys
import tempfile
from pathlib import Path

from cluster import Postgres
from serving import ROOT, Server, eventually, run
from walk import SLOW_WALK, WALK, rows

RELEASED = ROOT / "tests/released"
GIVEN = {"set": {"m": 0.5}}
SHORT = {"chains": 2, "warmup": 100, "iterations": 100, "state_draws": 100}

WITH_FILES = """time month in months
index town[2]
table size[town]
input(from = side) u
initial { for i in town { x[i] ~ diffuse() } }
output z = size * u * t
observation { y ~ normal(x, 1) }"""

FINISHED = {
    "simulate": {**GIVEN, "simulate": {}},
    "likelihood": {"likelihood": {"grid": [{"parameter": "m", "from": 0, "to": 1, "points": 3}]}},
    "smooth": {**GIVEN, "smooth": {"paths": 2}},
    "maximize": {"maximize": {"profile": ["m"]}},
    "fit": {"particles": 100, "fit": SHORT},
    "open kalman": {**GIVEN, "method": "kalman", "filter": {"predict": True}},
    "open filter": {**GIVEN, "particles": 2000, "filter": {"open": True}},
    "open smc2": {"method": "smc2", "fit": {"population": 400, "state_draws": 100}},
    "open with files": {
        "model": {"text": WITH_FILES},
        "data": {"text": "month,town,y\n2020-01,a,1\n2020-01,b,2\n"},
        "files": {
            "size": {"text": "town,size\nb,3\na,2\n"},
            "side": {"text": "month,u\n2020-01,1\n2020-03,5\n"},
        },
        "filter": {},
    },
}

SLOW = {"model": {"text": SLOW_WALK}}
RUNNING = {
    "likelihood": {**GIVEN, "particles": 20_000, "likelihood": {"replicates": 1500}},
    "filter": {**GIVEN, **SLOW, "particles": 4000, "filter": {}},
    "smooth": {**GIVEN, "method": "pimh", "particles": 20_000, "smooth": {}},
    "pmmh": {"particles": 30_000, "fit": {**SHORT, "iterations": 500}},
    "pgibbs": {"method": "pgibbs", "particles": 10_000, "fit": {**SHORT, "iterations": 500}},
    "importance": {"method": "importance", "particles": 10_000, "fit": {"iterations": 3000}},
    "smc2": {"method": "smc2", "particles": 20_000, "fit": {"population": 400}},
    "liu-west": {**SLOW, "method": "liu-west", "particles": 1000, "fit": {"state_draws": 0}},
    "maximize": {"method": "if2", "particles": 4000, "maximize": {"starts": 1, "iterations": 1500}},
}


def submit(server, spec):
    if not {"forecast", "compare"} & set(spec):
        spec = {"model": {"text": WALK}, "data": {"text": rows(0, 10)}, **spec}
    return server.call("/v1/jobs", {"seed": 1, **spec})["job"]["id"]


def held(server, job):
    events = [json.loads(event["data"]) for event in server.events(job) if "id" in event]
    return {"id": job, "events": events, "result": server.call(f"/v1/jobs/{job}/result")["result"]}


def fill(server):
    finished = {name: held(server, submit(server, spec)) for name, spec in FINISHED.items()}
    fit = finished["fit"]["id"]
    finished["forecast"] = held(server, submit(server, {"forecast": {"job_id": fit, "rows": 2}}))
    finished["compare"] = held(server, submit(server, {"compare": {"job_ids": [fit]}}))
    running = {name: submit(server, spec) for name, spec in RUNNING.items()}

    def under_way(job):
        status = server.call(f"/v1/jobs/{job}")["job"]
        assert "end_time" not in status, status
        return status["compute_seconds"] > 0.3

    eventually(lambda: all([*map(under_way, running.values())]))
    return {"finished": finished, "running": running}


def save(name, content):
    path = RELEASED / f"format-{sys.argv[1]}.{name}.gz"
    with path.open("xb") as file:
        file.write(gzip.compress(content, mtime=0))


def main():
    with tempfile.TemporaryDirectory() as scratch, Postgres() as database:
        directory, contents = Path(scratch), {}
        for name, store in {"sqlite": None, "postgres": database.url}.items():
            with Server(directory, store=store, workers=1) as server:
                contents[name] = fill(server)
        run("sqlite3", directory / "store.db", "VACUUM")
        save("db", (directory / "store.db").read_bytes())
        save("sql", run("pg_dump", "--schema=motes", "--no-owner", database.url).encode())
        save("json", json.dumps(contents).encode())


if __name__ == "__main__":
    main()

"""Records tests/released/stopped-1.*: stores in which release 1.0 has lost finished results.

Usage, with the PYTHONPATH of pytest.ini and release 1.0's programs in MOTES_BIN: record_stopped.py
"""

import gzip
import json
import tempfile
from pathlib import Path

from cluster import Postgres
from record import GIVEN, RELEASED, SHORT, held, submit
from serving import Server, eventually, run
from walk import WALK, rows

PMMH = {"particles": 5000, "fit": SHORT}
SITES = {
    "model": {
        "text": "group site\n"
        + WALK.replace("initial", "effect b ~ normal(m, 1)\ninitial").replace("+ m", "+ b")
    },
    "data": {"text": "site,day,y\na,1,0.9\na,2,0.4\na,3,2.3\nb,1,-0.2\nb,2,1.1\nc,1,1.7\n"},
}
EXTENDED = {
    "pmmh": PMMH,
    "extended before": PMMH,
    "to a target": {"particles": 5000, "fit": {"chains": 2, "target_ess": 100, "state_draws": 50}},
    "pgibbs": {**PMMH, "method": "pgibbs", "particles": 2000},
    "effects": {**PMMH, **SITES},
    "still queued": PMMH,
    "still running": PMMH,
}
APPENDED = {
    "filter": {**GIVEN, "particles": 500, "filter": {}},
    "smc2": {"method": "smc2", "particles": 100, "fit": {"population": 400, "state_draws": 100}},
}
ENDLESS = {"extension": {"iterations": 1_000_000}}


def fill(directory, store):
    with Server(directory, store=store, workers=1) as server:

        def post(name, action, body):
            return server.call(f"/v1/jobs/{ids[name]}/{action}", body)["job"]

        def goes_on(name):
            end = int(post(name, "extend", ENDLESS)["last_event"])
            eventually(
                lambda: int(server.call(f"/v1/jobs/{ids[name]}")["job"]["last_event"]) > end + 4
            )

        ids = {name: submit(server, spec) for name, spec in {**EXTENDED, **APPENDED}.items()}
        server.events(ids["extended before"])
        post("extended before", "extend", {"extension": {"iterations": 60}})
        contents = {name: held(server, job) for name, job in ids.items()}
        for name in APPENDED:
            post(name, "append", {"data": {"text": rows(10, 12) + "5000000,7\n"}})
            assert post(name, "cancel", {})["state"] == "JOB_STATE_CANCELLED"
        for name in [name for name in EXTENDED if not name.startswith("still")]:
            goes_on(name)
            post(name, "cancel", {})
        goes_on("still running")
    with Server(directory, store=store, workers=0) as server:
        post("still queued", "extend", ENDLESS)
        post("still queued", "cancel", {})
    return contents


def save(name, content):
    with (RELEASED / f"stopped-1.{name}.gz").open("xb") as file:
        file.write(gzip.compress(content, mtime=0))


def main():
    with tempfile.TemporaryDirectory() as scratch, Postgres() as database:
        directory = Path(scratch)
        contents = {"sqlite": fill(directory, None), "postgres": fill(directory, database.url)}
        run("sqlite3", directory / "store.db", "VACUUM")
        save("db", (directory / "store.db").read_bytes())
        save("sql", run("pg_dump", "--schema=motes", "--no-owner", database.url).encode())
        save("json", json.dumps(contents).encode())


if __name__ == "__main__":
    main()

"""Cancelling or deleting a job at any moment harms neither the server nor the next job.

MOTES_STOPS sets the number of jobs that are stopped on each store.
"""

import contextlib
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from cluster import Postgres
from serving import MEAN, MEAN_DATA, NILE, NILE_DATA, NILE_VALUES, Server

import motes
from motes.v1 import job_pb2

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::motes.MotesWarning")]

STOPS = int(os.environ.get("MOTES_STOPS", 1000))
SAMPLERS = ("pmmh", "pgibbs", "smc2", "importance", "pmc", "liu-west", "resample-move")
SAMPLERS += ("abc", "synthetic")
JOBS = [
    ("likelihood", {"set": NILE_VALUES, "replicates": 100}),
    ("filter", {"set": NILE_VALUES}),
    *(("smooth", {"set": NILE_VALUES, "method": name}) for name in ("backward", "pimh")),
    *(("fit", {"method": name}) for name in SAMPLERS),
    *(("maximize", {"method": name}) for name in ("search", "em", "if2", "surface")),
]


@pytest.mark.parametrize("database", ["sqlite", "postgres"])
def test_jobs_are_stopped_at_random_moments(tmp_path, database):
    with contextlib.ExitStack() as stack:
        url = stack.enter_context(Postgres()).url if database == "postgres" else None
        server = stack.enter_context(Server(tmp_path, store=url, workers=3))
        client = stack.enter_context(motes.Client(server.address, reconnect_timeout=5))

        def stop(number):
            chance = random.Random(number)
            kind, settings = JOBS[number % len(JOBS)]
            job = client.submit(kind, NILE, NILE_DATA, seed=number, **settings)
            time.sleep(0.1 * chance.random() ** 2)
            if chance.random() < 0.7:
                job.cancel()
                ends = (job_pb2.JOB_STATE_CANCELLED, job_pb2.JOB_STATE_SUCCEEDED)
                assert job.status().state in ends, job.status()
            job.delete()

        with ThreadPoolExecutor(2) as threads:
            for _ in threads.map(stop, range(STOPS)):
                assert server.process.poll() is None
        assert client.list() == []
        m = client.fit(MEAN, MEAN_DATA, seed=1).message.parameters["m"]
        assert m.mean == pytest.approx(1.5, abs=4 * m.mcse)

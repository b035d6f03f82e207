"""Many jobs and watchers on one server. As a program, it prints the figures of the manual."""

import contextlib
import socket
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cluster import Postgres
from serving import ENDLESS, NILE, NILE_DATA, NILE_VALUES, WALK, Server

import motes
from motes.v1 import job_pb2

JOBS, WATCHERS, STALLED = 1000, 200, 40
SMALL = {"set": NILE_VALUES, "particles": 100}


def stall(server, client, job, stack):
    """Half over each transport take a little of a long log, and then no more."""
    for _ in range(STALLED // 2):
        events = stack.enter_context(contextlib.closing(client.job(job).watch()))
        next(events)
        host, port = server.http.split(":")
        line = stack.enter_context(socket.create_connection((host, port)))
        line.sendall(f"GET /v1/jobs/{job}/events HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
        assert line.recv(12) == b"HTTP/1.1 200"


def run_load(server):
    """Returns the server's megabytes after each fifth of the jobs."""
    with contextlib.ExitStack() as stack:
        client, idler = (stack.enter_context(motes.Client(server.address)) for _ in "ab")
        long = client.submit("simulate", WALK, rows=600_000)
        long.wait(progress=False)
        stall(server, idler, long.id, stack)

        def one(seed):
            job = client.submit("filter", NILE, NILE_DATA, seed=seed, **SMALL)
            events = [*job.watch()]
            assert [event.number for event in events] == [*range(1, len(events) + 1)]
            assert sum(len(event.rows.columns.times) for event in events) == 100
            assert events[-1].state == job_pb2.JOB_STATE_SUCCEEDED
            return job.id

        jobs, megabytes = set(), []
        with ThreadPoolExecutor(WATCHERS - STALLED) as watchers:
            for start in range(0, JOBS, JOBS // 5):
                jobs.update(watchers.map(one, range(start, start + JOBS // 5)))
                megabytes.append(server.megabytes())
        assert jobs | {long.id} == {job.id for job in client.list(2 * JOBS)}
        assert len(jobs) == JOBS
        return megabytes


def milliseconds_to_first_rows(client):
    """From before the submission to the first event that a worker has computed."""
    start = time.perf_counter()
    job = client.submit("filter", NILE, NILE_DATA, **SMALL)
    next(event for event in job.watch() if event.HasField("rows"))
    return 1000 * (time.perf_counter() - start)


def report(name, store):
    with tempfile.TemporaryDirectory() as directory, Server(Path(directory), store=store) as server:
        client = motes.Client(server.address)
        idle = [milliseconds_to_first_rows(client) for _ in range(21)][1:]
        print(f"{name}: first rows in {statistics.median(idle):.1f} ms, at most {max(idle):.1f}")
        for job in client.list():
            client.delete(job.id)
        start = time.perf_counter()
        megabytes = [round(size) for size in run_load(server)]
        print(f"{name}: {JOBS} jobs in {time.perf_counter() - start:.1f} s, MB {megabytes}")
        for _ in range(100):
            client.submit("fit", NILE, NILE_DATA, **ENDLESS)
        busy = statistics.median(milliseconds_to_first_rows(client) for _ in range(5))
        print(f"{name}: first rows behind 100 fits of the same owner in {busy:.0f} ms")


if __name__ == "__main__":
    report("sqlite", None)
    with Postgres() as database:
        report("postgres", database.url)

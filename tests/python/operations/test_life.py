"""Starting, stopping, sharing a store, and keeping up."""

import resource
import subprocess

import pytest
from cluster import Postgres, Worker
from load import run_load
from serving import BIN, ENDLESS, NILE, NILE_DATA, NILE_VALUES, Server, eventually, refusal, run

import motes
from motes.v1 import job_pb2

PROGRAM = BIN / "motes-server"


@pytest.fixture
def database():
    with Postgres() as database:
        yield database


def test_a_thousand_jobs_with_stalled_watchers(server):
    run_load(server)


def test_sigterm_ends_it_and_counts_against_no_job(tmp_path):
    with Server(tmp_path, "--max-tries=1") as server, motes.Client(server.address) as client:
        job = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
        events = job.watch()
        for _ in range(3):
            before = job.status().last_event
            next(event for event in events if event.number > before + 5)
            server.process.terminate()
            assert server.process.wait() == 0
            server.start()
        assert job.status().state == job_pb2.JOB_STATE_RUNNING
    assert "without waiting" not in server.log.read_text()


def test_a_second_server_says_what_is_taken(server, tmp_path):
    free = ["--listen=127.0.0.1:0", "--http=off", "--store=:memory:"]
    assert "another --listen" in refusal(PROGRAM, *free[1:], "--listen", server.address)
    assert "another --http" in refusal(PROGRAM, *free[::2], "--http", server.http)
    assert "in use by another" in refusal(PROGRAM, *free[:2], "--store", tmp_path / "store.db")


def test_a_full_disk_refuses_and_damages_nothing(server, client):
    def allow(size):
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    job = client.submit("likelihood", NILE, NILE_DATA, set=NILE_VALUES, replicates=3000, seed=1)
    allow(1)
    spec = {"model": {"text": NILE.read_text()}, "simulate": {"rows": 1}}
    assert "the store" in server.call("/v1/jobs", spec, status=503)["error"]["message"]
    allow(resource.RLIM_INFINITY)
    again = client.likelihood(NILE, NILE_DATA, set=NILE_VALUES, replicates=3000, seed=1)
    assert job.result().message.replicates == again.message.replicates


def test_old_jobs_expire_if_asked(tmp_path):
    (tmp_path / "flags").write_text("keep-jobs = 0.00001\n")
    with Server(tmp_path, "--config", tmp_path / "flags") as server:
        client = motes.Client(server.address)
        running = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
        client.submit("simulate", NILE, rows=1)
        eventually(lambda: [job.id for job in client.list()] == [running.id])


def test_any_server_streams_what_workers_elsewhere_run(tmp_path, database):
    shared = {"store": database.url, "workers": 0}
    with Server(tmp_path, **shared) as one, Server(tmp_path, **shared) as other:
        job = motes.Client(one.address).submit("fit", NILE, NILE_DATA)
        assert other.metric("motes_queue_tasks") == 1
        with Worker(tmp_path, database.url, "--exit-when-idle") as worker:
            assert [*motes.Client(other.address).watch(job.id)] == [*job.watch()]
            assert job.status().state == job_pb2.JOB_STATE_SUCCEEDED
            assert worker.process.wait() == 0
        assert other.metric("motes_workers") == 0
        assert other.metric("motes_worker_seconds_total") > 0


def test_a_lost_database_is_named_and_waited_for(tmp_path, database):
    with Server(tmp_path, store=database.url + "&password=hunter2") as server:
        database.kill()
        command = [BIN / "motes", "simulate", NILE, "--rows=3", "--server", server.address]
        assert "the store postgres://" in refusal(*command, "--reconnect-timeout=0")
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as waiting:
            assert "the store postgres://" in waiting.stderr.readline()
            database.start()
            assert waiting.wait() == 0
    assert "hunter2" not in server.log.read_text()


def test_the_probe_passes_only_while_it_serves():
    command = [PROGRAM, "--worker-only", "--store=:memory:", "--health=127.0.0.1:0"]
    with subprocess.Popen([*command, "--exit-with-parent"], stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        address = worker.stdout.readline().split()[-1].decode()
        try:
            run(PROGRAM, "--probe", address)
        finally:
            worker.terminate()
    assert "no server is serving" in refusal(PROGRAM, "--probe", address)

"""A PostgreSQL that is slow to reach, silent, down, or replaced by its standby."""

import contextlib
import signal
import socket
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from cluster import Postgres
from serving import BIN, ENDLESS, NILE, NILE_DATA, WALK, Server, eventually, refusal, run

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")


@pytest.fixture
def database():
    with Postgres() as database:
        yield database


class Link:
    """A port on loopback that relays to a database, at a limited rate or not at all."""

    def __init__(self, database, bytes_a_second=float("inf")):
        self.target, self.rate = f"{database.directory}/.s.PGSQL.5432", bytes_a_second
        self.passing = threading.Event()
        self.passing.set()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"postgres://motes@127.0.0.1:{self.listener.getsockname()[1]}/postgres"
        threading.Thread(target=self.accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        self.passing.set()

    def accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self.listener.accept()[0]
                threading.Thread(target=self.serve, args=[near], daemon=True).start()

    def serve(self, near):
        with near, socket.socket(socket.AF_UNIX) as far, contextlib.suppress(OSError):
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            far.connect(self.target)
            replies = threading.Thread(target=self.relay, args=[far, near], daemon=True)
            replies.start()
            self.relay(near, far)
            replies.join()

    def relay(self, source, sink):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                self.passing.wait()
                time.sleep(len(data) / self.rate)
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize(
    ("particles", "bytes_a_second", "lease"),
    [(150_000, 3e6, 0.3), pytest.param(2_500_000, 3e6, 10, marks=pytest.mark.slow)],
)
def test_a_state_takes_longer_to_send_than_the_lease(
    tmp_path, database, particles, bytes_a_second, lease
):
    with (
        Link(database, bytes_a_second) as link,
        Server(tmp_path, f"--lease={lease}", store=link.url, workers=1) as server,
    ):
        client = motes.Client(server.address)
        job = client.submit("filter", WALK, b"y\n1\n", particles=particles, open=True)
        eventually(lambda: job.status().HasField("end_time") or "waiting" in server.log.read_text())
        assert "waiting" not in server.log.read_text()
        assert job.result(progress=False).message.times
    size = run("psql", "-Atc", "SELECT length(state) FROM motes.states", database.url)
    assert int(size) > 1.2 * lease * bytes_a_second


def sql(database, *statements):
    return run("psql", "-At", database.url, *(f"--command={text}" for text in statements)).strip()


class Standby(Postgres):
    def __init__(self, primary):
        self.primary = primary
        super().__init__()

    def start(self):
        data = self.directory / "data"
        flags = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
        run("pg_basebackup", *flags, "-d", self.primary.url, "-D", data)
        run("chown", "-R", f"--reference={self.primary.directory}/data", data)
        super().start()


def serving(address, service=""):
    """The answer to a health check, or None if there is none."""
    request = b"\n" + bytes([len(service)]) + service.encode()
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        try:
            answer = channel.unary_unary("/grpc.health.v1.Health/Check")(request, timeout=10)
        except grpc.RpcError:
            return None
    return answer == b"\x08\x01"


def progresses(server, job):
    """Waits until the job has logged more, and the server has taken a new one."""
    client = motes.Client(server.address, reconnect_timeout=30)
    before = client.job(job.id).status().last_event
    assert len(client.simulate(WALK, rows=1).simulated) == 1
    eventually(lambda: client.job(job.id).status().last_event > before + 2)


@pytest.mark.parametrize("restarted", [False, True], ids=["read-only", "restarted as a standby"])
def test_a_switchover(tmp_path, database, restarted):
    with (
        Standby(database) as standby,
        Server(tmp_path, store=f"{database.url},{standby.directory}", workers=1) as server,
    ):
        job = motes.Client(server.address).submit("fit", NILE, NILE_DATA, **ENDLESS)
        progresses(server, job)
        if restarted:
            database.process.send_signal(signal.SIGINT)  # which sends the standby all of the log
            database.process.wait()
            (database.directory / "data/standby.signal").touch()
            database.start()
        else:
            read_only = "ALTER SYSTEM SET default_transaction_read_only = on"
            sql(database, read_only, "SELECT pg_reload_conf()")
        eventually(lambda: serving(server.address) is False)
        events = "SELECT count(*) FROM motes.events"
        eventually(lambda: sql(standby, events) == sql(database, events))
        sql(standby, "SELECT pg_promote()")
        progresses(server, job)
        assert sql(standby, "SELECT count(*) FROM motes.jobs") == "3"
        eventually(lambda: serving(server.address))


def test_a_database_that_never_answers(tmp_path, database):
    with Link(database) as link, Server(tmp_path, store=link.url, workers=1) as server:
        job = motes.Client(server.address).submit("fit", NILE, NILE_DATA, **ENDLESS)
        progresses(server, job)
        link.passing.clear()
        with ThreadPoolExecutor(8) as threads:
            calls = [threads.submit(server.call, "/v1/jobs", status=503) for _ in range(8)]
            try:
                for call in calls:
                    assert "the store postgres://" in call.result(timeout=20)["error"]["message"]
                eventually(lambda: serving(server.address) is False)
                assert serving(server.address, "motes.v1.MotesService") is False
                assert serving(server.address, "liveness")
            finally:
                link.passing.set()
        progresses(server, job)
        eventually(lambda: serving(server.address))


def test_a_server_waits_for_a_database_that_is_down(database):
    @contextlib.contextmanager
    def waiting_server():
        with socket.create_server(("127.0.0.1", 0)) as free:
            health = f"127.0.0.1:{free.getsockname()[1]}"
        flags = ["--worker-only", f"--store={database.url}", f"--health={health}"]
        command = [BIN / "motes-server", *flags, "--exit-with-parent"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                assert "waiting for the store postgres://" in process.stderr.readline()
                assert serving(health) is False
                assert serving(health, "liveness")
                yield health
            finally:
                process.terminate()
        assert process.returncode == 0

    database.kill()
    with waiting_server():
        pass  # It can be stopped while it waits.
    with waiting_server() as health:
        database.start()
        eventually(lambda: serving(health))


def test_a_server_does_not_wait_for_what_is_misnamed(database):
    for wrong in ("user=nobody", "dbname=nothing"):
        flags = ["--worker-only", f"--store={database.url}&{wrong}"]
        assert "does not exist" in refusal(BIN / "motes-server", *flags, timeout=30)

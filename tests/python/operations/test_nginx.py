"""Both clients' watches, through a real nginx that resets quiet streams."""

import contextlib
import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from cluster import Postgres, Worker
from serving import BIN, ENDLESS, NILE, NILE_DATA, NILE_VALUES, Server, eventually

import motes

CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
  access_log off;
  client_body_temp_path temporary;
  proxy_temp_path temporary;
  fastcgi_temp_path temporary;
  uwsgi_temp_path temporary;
  scgi_temp_path temporary;
  server {{
    listen {address} http2;
    location / {{
      grpc_pass grpc://{server};
      grpc_read_timeout {timeout};
    }}
  }}
}}
"""


class Nginx:
    def __init__(self, directory, server, timeout):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.address = f"127.0.0.1:{probe.getsockname()[1]}"
        text = CONFIGURATION.format(address=self.address, server=server.address, timeout=timeout)
        (directory / "nginx.conf").write_text(text + "error_log nginx.log;")
        self.log = directory / "nginx.log"
        command = ["/usr/sbin/nginx", "-p", directory, "-c", "nginx.conf", "-e", self.log]
        self.process = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *command])
        # It writes this file once it listens.
        eventually(lambda: (directory / "nginx.pid").exists() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.wait()

    def count(self, words):
        return self.log.read_text().count(words)


class Watchers(contextlib.ExitStack):
    """Python and the command line, which each note the numbers of a job's events."""

    def __init__(self, address, job, reconnect_timeout):
        super().__init__()
        threads = self.enter_context(ThreadPoolExecutor(2))
        client = self.enter_context(motes.Client(address, reconnect_timeout=reconnect_timeout))
        command = [BIN / "motes", "watch", job.id, "--events", f"--server={address}"]
        command.append(f"--reconnect-timeout={reconnect_timeout}")
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.process = self.enter_context(subprocess.Popen(command, **pipes))
        self.callback(self.process.kill)
        sources = (
            (event.number for event in client.watch(job.id)),
            (int(json.loads(line)["number"]) for line in self.process.stdout),
        )
        self.numbers = [], []
        self.readers = [
            threads.submit(self._note, *pair) for pair in zip(sources, self.numbers, strict=True)
        ]

    @staticmethod
    def _note(source, numbers):
        for number in source:
            numbers.append(number)

    def watch_until(self, condition):
        """Both must still be watching by then."""
        eventually(lambda: condition() or any(reader.done() for reader in self.readers))
        python, command_line = self.readers
        assert not python.done(), python.exception()
        assert not command_line.done(), self.process.stderr.read()

    def finish(self, job):
        """Checks that both saw every event once, and returns what the command said."""
        for reader, numbers in zip(self.readers, self.numbers, strict=True):
            reader.result(timeout=120)
            assert numbers == [*range(1, job.status().last_event + 1)]
        return self.process.stderr.read()


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


def test_a_quiet_watch_resumes_where_it_was_reset(tmp_path, stack):
    url = stack.enter_context(Postgres()).url
    server = stack.enter_context(Server(tmp_path, store=url, workers=0))
    nginx = stack.enter_context(Nginx(tmp_path, server, timeout="1s"))
    client = stack.enter_context(motes.Client(server.address))
    job = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
    # A reset is no outage, so even clients that would not wait for a lost server go on.
    watchers = stack.enter_context(Watchers(nginx.address, job, reconnect_timeout=0))

    def await_resets():
        """Of three, one has hit a client that had already come back."""
        before = nginx.count("upstream timed out")
        watchers.watch_until(lambda: nginx.count("upstream timed out") >= before + 3)

    await_resets()
    with Worker(tmp_path, url):
        watchers.watch_until(lambda: min(map(len, watchers.numbers)) > 10)
    await_resets()
    job.cancel()
    assert "Lost the server" not in watchers.finish(job)


def test_a_watch_outlasts_the_death_of_the_server_behind_the_proxy(tmp_path, stack):
    server = stack.enter_context(Server(tmp_path, workers=0))
    nginx = stack.enter_context(Nginx(tmp_path, server, timeout="60s"))
    client = stack.enter_context(motes.Client(server.address))
    job = client.submit("filter", NILE, NILE_DATA, set=NILE_VALUES)
    watchers = stack.enter_context(Watchers(nginx.address, job, reconnect_timeout=120))
    watchers.watch_until(lambda: all(watchers.numbers))
    server.kill()
    watchers.watch_until(lambda: nginx.count("Connection refused") >= 8)
    server.flags[server.flags.index("--workers=0")] = "--workers=1"
    server.start()
    assert "Lost the server" in watchers.finish(job)
    assert watchers.process.wait() == 0

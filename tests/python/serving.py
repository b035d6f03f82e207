"""A real server on loopback, and what the tests send it."""

import json
import os
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("MOTES_BIN", ROOT / "build/bin"))
EXAMPLES = ROOT / "examples"
NILE, NILE_DATA = EXAMPLES / "nile.ssm", EXAMPLES / "nile.csv"
NILE_VALUES = {"level_var": 1469.1, "noise_var": 15099}

# With the values 1, 2 and 3 of y, the posterior of m is normal(1.5, 0.5).
MEAN = "param m ~ normal(0, 1)\nobservation { y ~ normal(m, 1) }"
MEAN_DATA = "y\n1\n2\n3\n"
WALK = """initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(x[t-1], 1) }
observation { y ~ normal(x, 1) }
"""
ENDLESS = {"particles": 200, "warmup": 100, "iterations": 1_000_000}


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def eventually(probe):
    deadline = time.monotonic() + 120
    while not (value := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return value


class Server:
    def __init__(self, directory, *flags):
        self.flags = [f"--store={directory / 'store.db'}", "--workers=2", *flags]
        self.address = self.http = "127.0.0.1:0"
        self.start()

    def start(self):
        command = [BIN / "motes-server", "--listen", self.address, "--http", self.http]
        command += [*self.flags, "--log-level=error", "--exit-with-parent"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        with self.process.stdout as lines:
            self.address = lines.readline().split()[-1]
            self.url = lines.readline().split()[-1].rstrip("/")
        self.http = self.url.removeprefix("http://")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def open(self, path, body=None, method=None, headers=None):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers or {}, method=method)
        try:
            return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as error:
            return error

    def call(self, path, body=None, method=None, headers=None, status=200):
        with self.open(path, body, method, headers) as response:
            text = response.read()
            assert response.status == status, text
        return json.loads(text)

    def events(self, job, query="", headers=None):
        """The fields of each server-sent event that has data."""
        with self.open(f"/v1/jobs/{job}/events{query}", headers=headers) as response:
            assert response.headers["Content-Type"] == "text/event-stream"
            blocks = response.read().decode().split("\n\n")
        blocks = [block for block in blocks if "data: " in block]
        return [dict(line.split(": ", 1) for line in block.split("\n")) for block in blocks]

    def finish(self, spec):
        job = self.call("/v1/jobs", spec)["job"]["id"]
        self.events(job)
        return job

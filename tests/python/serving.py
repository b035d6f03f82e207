"""A real server on loopback, and what the tests send it."""

import json
import os
import ssl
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


def refusal(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    assert done.returncode != 0, done.stdout + done.stderr
    return done.stderr


def certificate(directory, name):
    """A self-signed one for 127.0.0.1, and its key."""
    files = directory / f"{name}.pem", directory / f"{name}.key"
    flags = f"-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}"
    flags += " -addext subjectAltName=IP:127.0.0.1"
    run("openssl", "req", *flags.split(), "-out", files[0], "-keyout", files[1])
    return files


def eventually(probe):
    deadline = time.monotonic() + 120
    while not (value := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return value


class Server:
    def __init__(self, directory, *flags, store=None, workers=2, wrapper=()):
        store = store or directory / "store.db"
        self.flags = [f"--store={store}", f"--workers={workers}", *flags]
        self.wrapper = wrapper
        self.log = directory / "log"
        self.address = self.http = "127.0.0.1:0"
        self.tls = ssl.create_default_context()
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()

    def start(self):
        command = [BIN / "motes-server", "--listen", self.address, "--http", self.http]
        command = [*self.wrapper, *command, *self.flags, "--exit-with-parent"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        with self.process.stdout as lines:
            assert (greeting := lines.readline()), self.log.read_text()
            self.address = greeting.split()[-1]
            self.url = lines.readline().split()[-1].rstrip("/")
        self.http = self.url.partition("//")[2]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def open(self, path, body=None, method=None, headers=None):
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers or {}, method=method)
        handlers = [urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=self.tls)]
        try:
            return urllib.request.build_opener(*handlers).open(request)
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

    def megabytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0]) / 1000

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def metric(self, name):
        with self.open("/metrics") as response:
            return float(response.read().decode().partition(f"\n{name} ")[2].split()[0])

    def finish(self, spec):
        job = self.call("/v1/jobs", spec)["job"]["id"]
        self.events(job)
        return job

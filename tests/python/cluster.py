"""A real PostgreSQL, and workers on it."""

import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from serving import BIN, ROOT, eventually


class Postgres:
    def __init__(self):
        self.directory = Path(tempfile.mkdtemp(prefix="motes-postgres-"))
        self.url = f"postgres:///postgres?user=motes&host={self.directory}"
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
        shutil.rmtree(self.directory)

    def start(self, *flags):
        self.process = subprocess.Popen([ROOT / "tests/postgres.sh", self.directory, *flags])
        eventually(lambda: subprocess.run(["pg_isready", "-q", "-d", self.url]).returncode == 0)

    def kill(self):
        """With no checkpoint, so that it starts again as after a crash."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()


class Worker:
    def __init__(self, directory, store, *flags):
        self.flags = ["--worker-only", "--workers=1", f"--store={store}", *flags]
        self.log = directory / "log"
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()

    def start(self):
        command = [BIN / "motes-server", *self.flags, "--exit-with-parent"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
        with self.process.stdout as lines:
            assert "working on" in lines.readline(), self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

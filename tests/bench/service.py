"""A real motes-server with its own store, used through the `motes` command."""

import ctypes
import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from cases import ROOT, Case
from machine import ONE_CORE, pinned
from timing import BenchError, Run

BUILD = ROOT / "build"


@dataclass(frozen=True)
class Reply:
    seconds: float  # from the start of the command to its exit
    json: dict[str, Any]


class Server:
    """The server and its client share `cores`. `scratch` lasts as long as the server."""

    def __init__(self, cores: list[int] = ONE_CORE, workers: int = 1, build: Path = BUILD) -> None:
        self._cores, self._build = cores, build
        # Not in /tmp, which may be in memory: the store should pay for a real disk.
        self._directory = tempfile.TemporaryDirectory(prefix="bench-", dir=BUILD)
        self.scratch = Path(self._directory.name)
        command = pinned(cores, build / "bin/motes-server", "--listen=127.0.0.1:0", "--http=off")
        command += ["--store", str(self.scratch / "motes.db"), "--workers", str(workers)]
        command += ["--log-level", "warn", "--exit-with-parent"]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        assert self._process.stdout
        _, listening, address = self._process.stdout.readline().partition("listening on ")
        if not listening:
            raise BenchError("motes-server did not start")
        self._address = address.strip()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.terminate()
        self._process.communicate()
        self._directory.cleanup()

    def motes(self, *arguments: object) -> Reply:
        command = pinned(self._cores, self._build / "bin/motes", *arguments, "--json")
        command += ["--server", self._address, "--reconnect-timeout", "5"]
        with tempfile.TemporaryFile() as output:
            start = time.perf_counter()
            done = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True)
            seconds = time.perf_counter() - start
            if done.returncode != 0:
                raise BenchError(f"{' '.join(command)} failed:\n{done.stderr}")
            output.seek(0)
            return Reply(seconds, json.load(output))

    def timed(self, *arguments: object) -> tuple[float, dict[str, Any]]:
        """The server's CPU seconds, from reading the files to storing the result."""
        before = self.cpu_seconds()
        result = self.motes(*arguments).json
        return self.cpu_seconds() - before, result

    def run_filter(self, command: str, case: Case, particles: int, *flags: object) -> Reply:
        """Runs `likelihood` or `filter`, resampling at every row."""
        settings = ["--set", case.settings, "--particles", particles, "--ess-threshold", 1]
        return self.motes(command, case.model, case.data, *settings, *flags)

    def likelihoods(self, case: Case, particles: int, replicates: int, seed: int) -> Run:
        flags = ["--replicates", replicates, "--seed", seed]
        reply = self.run_filter("likelihood", case, particles, *flags)
        return Run(reply.seconds, [float(value) for value in reply.json["replicates"]])

    def simulated(self, case: Case, rows: int) -> Case:
        """The case with a longer series of its one column, drawn from the model."""
        flags = ["--set", case.settings, "--rows", rows, "--seed", 1]
        (column,) = case.columns
        values = self.motes("simulate", case.model, *flags).json["observations"][column]["values"]
        path = self.scratch / f"{case.name}-{rows}.csv"
        path.write_text("".join(f"{cell}\n" for cell in [column, *values]))
        return Case(case.name, path, case.columns, case.parameters)

    def peak_megabytes(self) -> float:
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        clock = ctypes.c_int()
        ctypes.CDLL(None).clock_getcpuclockid(self._process.pid, ctypes.byref(clock))
        return time.clock_gettime(clock.value)

    def await_rest(self) -> None:
        """Returns once the server has all but stopped computing for a tenth of a second."""
        before = -1.0
        while (now := self.cpu_seconds()) - before > 0.025:
            before = now
            time.sleep(0.1)

"""The programs that Motes is timed against: the scalar C++ filters and the peers from PyPI.

Each is a process on one core that answers a line of JSON with another. A request names a `task`
and gives the `rows` of data, a `seed` and the task's settings. A reply has the `values` computed
and the `seconds` that they took, which leave out starting, reading and compiling.
"""

import fcntl
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any, Self

from cases import ROOT, Case
from machine import ONE_CORE, pinned
from service import BUILD
from timing import BenchError, Run

PEERS = Path(__file__).resolve().parent / "peers"
FIRST_RELEASE = "4f248d9"


class Rival:
    def __init__(self, name: str, *command: object) -> None:
        self.name = name
        self._process = subprocess.Popen(
            pinned(ONE_CORE, *command), stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._process.kill()
        self._process.communicate()

    def ask(self, **request: object) -> dict[str, Any]:
        assert self._process.stdin and self._process.stdout
        print(json.dumps(request), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        if not line:
            raise BenchError(f"{self.name} stopped during {request['task']}")
        return dict(json.loads(line))

    def likelihoods(self, case: Case, particles: int, replicates: int, seed: int) -> Run:
        reply = self.ask(
            task=case.name,
            rows=case.rows,
            parameters=case.parameters,
            particles=particles,
            replicates=replicates,
            seed=seed,
        )
        return Run(reply["seconds"], reply["values"])


def scalar() -> Rival:
    return Rival("scalar", BUILD / "tests/scalar_bench")


def peer(name: str, requirements: str = "requirements.txt") -> Rival:
    return Rival(name, _install_peers(requirements) / "bin/python", "-B", PEERS / f"peer_{name}.py")


def numpyro() -> Rival:
    """It needs a newer NumPy than the other peers can take."""
    return peer("numpyro", "numpyro-requirements.txt")


def pypomp() -> Rival:
    return peer("pypomp", "numpyro-requirements.txt")


def stochvol() -> Rival:
    home = _cache() / "stochvol"
    if not (home / "lib/R/library/stochvol").exists():
        if shutil.which("micromamba") is None:
            raise BenchError("stochvol comes from conda-forge, by micromamba; install that first")
        packages = ["r-stochvol", "r-jsonlite"]
        _run(["micromamba", "create", "-qy", "-p", str(home), "-c", "conda-forge", *packages])
    return Rival("stochvol", home / "bin/Rscript", PEERS / "peer_stochvol.R")


def first_release() -> Path:
    """A build of release 1.0, from the repository's history."""
    home = _cache() / f"release-{FIRST_RELEASE}"
    build = home / "build"
    if not (home / "complete").exists():
        print(f"Building release 1.0 in {home}", file=sys.stderr)
        home.mkdir(exist_ok=True)
        archive = str(home / "source.tar")
        _run(["git", "-C", str(ROOT), "archive", "--output", archive, FIRST_RELEASE])
        _run(["tar", "-C", str(home), "-xf", archive])
        _run(["cmake", "-S", str(home), "-B", str(build), "-G", "Ninja"])
        jobs = str(len(os.sched_getaffinity(0)))
        _run(["cmake", "--build", str(build), "-j", jobs, "--target", "motes", "motes-server"])
        (home / "complete").touch()
    return build


def _cache() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "motes"
    cache.mkdir(parents=True, exist_ok=True)
    return cache


def _run(command: list[str]) -> None:
    if subprocess.run(command, stdout=sys.stderr).returncode != 0:
        raise BenchError(f"cannot install the peers: {' '.join(command)} failed")


def _install_peers(name: str) -> Path:
    """A virtual environment with the pinned peers, in the user's cache."""
    requirements = PEERS / name
    venv = _cache() / f"peers-{hashlib.sha256(requirements.read_bytes()).hexdigest()[:16]}"
    with venv.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (venv / "complete").exists() and (venv / "bin/python").exists():
            return venv
        print(f"Installing the peers in {venv}", file=sys.stderr)
        _run([sys.executable, "-m", "venv", "--clear", str(venv)])
        _run([str(venv / "bin/pip"), "install", "--quiet", "--requirement", str(requirements)])
        (venv / "complete").touch()
    return venv

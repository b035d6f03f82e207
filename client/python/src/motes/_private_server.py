"""A server that Python starts for itself, and that ends with it."""

import contextlib
import hashlib
import itertools
import os
import secrets
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import IO

from motes._errors import error_for

PROGRAM = "motes-server"


def _find(program: str) -> str:
    """The wheel's own server comes first, since its environment need not be on the PATH."""
    packages = Path(__file__).resolve().parent.parent
    own = [packages / "motes.scripts" / PROGRAM, Path(sysconfig.get_path("scripts")) / PROGRAM]
    candidates = [*map(str, own), program] if program == PROGRAM else [program]
    for candidate in candidates:
        if path := shutil.which(candidate):
            return path
    advice = "put it on the PATH, install the wheel that carries it, or set MOTES_SERVER"
    raise error_for("UNAVAILABLE", f"cannot find {program}; {advice}")


def _claim_store() -> tuple[Path, IO[bytes]]:
    """The first of the user's stores that no other Python has open, and the lock on it."""
    import fcntl

    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "motes"
    state.mkdir(parents=True, exist_ok=True, mode=0o700)
    for number in itertools.count(1):
        store = state / ("python.db" if number == 1 else f"python-{number}.db")
        lock = store.with_suffix(".claim").open("ab")
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.close()
        else:
            return store, lock
    raise AssertionError


class PrivateServer:
    """With a lasting store it asks for a token, since other users can reach its port."""

    def __init__(
        self, program: str, workers: int | None, store: str | os.PathLike[str] | bool
    ) -> None:
        command = [_find(program), "--listen=127.0.0.1:0", "--http=off"]
        command += ["--log-level=error", "--exit-with-parent"]
        command += [] if workers is None else [f"--workers={workers}"]
        self.token: str | None = None
        self._held = contextlib.ExitStack()
        locks = []
        if store is True:
            store, lock = _claim_store()
            # The server holds it too, so that the store stays claimed until that has ended.
            locks.append(self._held.enter_context(lock).fileno())
        if store is False:
            command.append("--store=:memory:")
        else:
            self.token = secrets.token_urlsafe(32)
            tokens = self._held.enter_context(tempfile.NamedTemporaryFile("w", prefix="motes-"))
            print(
                "default", hashlib.sha256(self.token.encode()).hexdigest(), file=tokens, flush=True
            )
            command += [f"--store={Path(store).expanduser()}", f"--tokens={tokens.name}"]
        # In a session of its own, so that Ctrl-C in Python does not end it.
        self._process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, start_new_session=True, pass_fds=locks
        )
        assert self._process.stdout is not None
        with self._process.stdout:
            words = self._process.stdout.readline().split()
        if not words:
            self._held.close()
            raise error_for("UNAVAILABLE", f"{program} ended with status {self._process.wait()}")
        self.address = words[-1]

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def stop(self) -> None:
        self._process.terminate()
        self._process.wait()
        self._held.close()

"""A SQLite store on a disk that fills up, which is a small tmpfs in a mount namespace."""

import contextlib
import gzip
import json
import os
import sqlite3
import subprocess
import sys
from pathlib import Path

import pytest
from serving import ROOT, WALK, Server, eventually, run

MIB = 1 << 20
RELEASED = ROOT / "tests/released"
SMALL = {"model": {"text": WALK}, "simulate": {"rows": 1}}
LARGE = {"model": {"text": WALK}, "simulate": {"rows": 400_000}}  # stores about 9 MiB


class Disk:
    """Commands that start with `enter` find it at `mount`. The test itself finds it at `path`."""

    def __init__(self, mount, pid):
        self.mount, self.path = mount, Path(f"/proc/{pid}/root{mount}")
        self.enter = ["nsenter", f"--target={pid}", "--user", "--mount", "--preserve-credentials"]

    def free(self):
        status = os.statvfs(self.path)
        return status.f_bavail * status.f_frsize

    def fill(self):
        """As another program would."""
        with (self.path / "other").open("ab", buffering=0) as file, contextlib.suppress(OSError):
            while True:
                file.write(bytes(MIB))
        assert self.free() == 0

    def server(self):
        return Server(self.mount.parent, store=self.mount / "store.db", wrapper=self.enter)


@pytest.fixture
def disk(tmp_path):
    (mount := tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=64m tmpfs "$0" && echo mounted && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, mount]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            pytest.skip("this system allows no tmpfs in a user namespace")
        yield Disk(mount, holder.pid)


def release_1_store():
    """Its bytes, and the ids of its finished jobs."""
    contents = json.loads(gzip.decompress((RELEASED / "format-1.json.gz").read_bytes()))
    ids = [job["id"] for job in contents["sqlite"]["finished"].values()]
    return gzip.decompress((RELEASED / "format-1.db.gz").read_bytes()), ids


def state(server, job):
    return server.call(f"/v1/jobs/{job}")["job"]["state"]


def fill_with_jobs(server):
    """Returns the jobs that fitted, and the one that waits for room."""
    done = []
    while True:
        # The disk may be full for a moment, until the server has emptied its log.
        job = eventually(lambda: json.load(server.open("/v1/jobs", LARGE)).get("job"))["id"]

        def succeeded(job=job):
            return state(server, job) == "JOB_STATE_SUCCEEDED"

        eventually(lambda job=job: succeeded() or f"{job} is waiting" in server.log.read_text())
        if not succeeded():
            assert "its disk is full" in server.log.read_text()
            return done, job
        done.append(job)


def stop(server):
    server.process.terminate()
    assert server.process.wait() == 0


@pytest.mark.parametrize("origin", ["new", "release 1.0"])
def test_a_store_that_fills_its_disk_starts_reads_and_deletes(disk, origin):
    if origin != "new":
        (disk.path / "store.db").write_bytes(release_1_store()[0])
    with disk.server() as server:
        # The old store's own jobs would compete for the room.
        for job in server.call("/v1/jobs").get("jobs", []):
            server.call(f"/v1/jobs/{job['id']}/cancel", {})
        done, waiting = fill_with_jobs(server)
        result = server.call(f"/v1/jobs/{done[0]}/result")
        for end in (Server.kill, stop):
            end(server)
            disk.fill()
            server.start()
            assert server.call(f"/v1/jobs/{done[0]}/result") == result
        disk.fill()
        for job in done[1:]:
            server.call(f"/v1/jobs/{job}", method="DELETE")
        eventually(lambda: state(server, waiting) == "JOB_STATE_SUCCEEDED")
        assert server.call(f"/v1/jobs/{done[0]}/result") == result
        for job in (done[0], waiting):
            server.call(f"/v1/jobs/{job}", method="DELETE")
        assert disk.free() > 8 * MIB * len(done)
        server.finish(LARGE)
    check = run(*disk.enter, "sqlite3", disk.mount / "store.db", "PRAGMA integrity_check")
    assert check == "ok\n"


def test_a_job_of_many_small_events_is_deleted_on_a_full_disk(disk, tmp_path):
    with Server(tmp_path) as server:
        job = server.finish(SMALL)
        stop(server)
    with contextlib.closing(sqlite3.connect(tmp_path / "store.db")) as store, store:
        events = ((number,) for number in range(100, 6500))
        store.executemany("INSERT INTO events VALUES (1, ?, 0, zeroblob(3000))", events)
    (disk.path / "store.db").write_bytes((tmp_path / "store.db").read_bytes())
    with disk.server() as server:
        disk.fill()
        server.call(f"/v1/jobs/{job}", method="DELETE")
        assert disk.free() > 24 * MIB


def test_an_upload_that_does_not_fit_leaves_nothing_behind(disk):
    with disk.server() as server:
        before = disk.free()
        error = server.call("/v1/datasets", b"1" * 64 * MIB, status=429)["error"]
        assert "its disk is full" in error["message"]
        assert disk.free() > before - 2 * MIB


# Writes as release 1.0 does until not one page fits, and dies with its log unemptied.
JAM = """
import os, sqlite3, sys
store = sqlite3.connect(sys.argv[1], isolation_level=None)
store.execute("PRAGMA journal_mode = WAL")
store.execute("INSERT INTO datasets VALUES (999, 'default', 'jam', 0, 1, 1e15)")
for size in (1 << 20, 1):
    try:
        while True:
            part = "INSERT INTO dataset_parts SELECT 999, count(*), zeroblob(?) FROM dataset_parts"
            store.execute(part, [size])
    except sqlite3.OperationalError:
        pass
try:
    while True:
        store.execute("UPDATE totals SET busy_micros = busy_micros + 1")
except sqlite3.OperationalError:
    os._exit(0)
"""


def test_a_store_that_release_1_has_filled_is_read_and_needs_little_room_to_go_on(disk):
    content, ids = release_1_store()
    (disk.path / "store.db").write_bytes(content)
    (disk.path / "other").write_bytes(bytes(16 * MIB))
    run(*disk.enter, sys.executable, "-c", JAM, disk.mount / "store.db")
    assert disk.free() == 0
    with disk.server() as server:
        for job in ids:
            assert server.call(f"/v1/jobs/{job}")["job"]["spec"]
            assert server.call(f"/v1/jobs/{job}/result")["result"]
        error = server.call(f"/v1/jobs/{ids[0]}", method="DELETE", status=429)["error"]
        assert "make room on the disk" in error["message"]
        os.truncate(disk.path / "other", 16 * MIB - (disk.path / "store.db-wal").stat().st_size)
        server.call(f"/v1/jobs/{ids[0]}", method="DELETE")
        (disk.path / "other").unlink()
        assert state(server, server.finish(SMALL)) == "JOB_STATE_SUCCEEDED"


def test_a_store_at_the_limit_on_a_files_size_deletes_and_goes_on(tmp_path):
    with Server(tmp_path, wrapper=["prlimit", f"--fsize={24 * MIB}"]) as server:
        done, waiting = fill_with_jobs(server)
        stop(server)
        server.start()
        server.call(f"/v1/jobs/{done[0]}", method="DELETE")
        eventually(lambda: state(server, waiting) == "JOB_STATE_SUCCEEDED")

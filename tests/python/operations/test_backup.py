"""motes-server --backup."""

import pytest
from serving import BIN, ENDLESS, NILE, NILE_DATA, NILE_VALUES, Server, eventually, refusal, run

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

PROGRAM = BIN / "motes-server"


def test_a_copy_taken_while_jobs_run_goes_on_to_the_same_result(server, client, tmp_path):
    # Enough that the store changes many times during the copy.
    server.call("/v1/datasets", b"1" * (30 << 20))
    busy = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
    job = client.submit("likelihood", NILE, NILE_DATA, set=NILE_VALUES, replicates=3000, seed=1)
    eventually(lambda: busy.status().last_event > 5)
    copy = tmp_path / "copy.db"
    run(PROGRAM, "--store", tmp_path / "store.db", "--backup", copy, timeout=60)
    assert [path.name for path in tmp_path.glob("copy*")] == ["copy.db"]
    assert copy.stat().st_mode & 0o077 == 0
    assert run("sqlite3", copy, "PRAGMA integrity_check; PRAGMA foreign_key_check") == "ok\n"
    with Server(tmp_path, store=copy) as restored, motes.Client(restored.address) as other:
        later = other.job(busy.id).status().last_event + 3
        logs = [
            [event for _, event in zip(range(later), source.watch(busy.id), strict=False)]
            for source in (client, other)
        ]
        assert logs[0] == logs[1]
        for source in (client, other):
            source.cancel(busy.id)
        assert other.result(job.id).message.replicates == job.result().message.replicates


def test_a_backup_that_cannot_be_made_says_why_and_leaves_nothing(server, tmp_path):
    def why(store, copy="copy.db", wrapper=()):
        return refusal(*wrapper, PROGRAM, "--store", store, "--backup", copy, cwd=tmp_path)

    run("sqlite3", tmp_path / "foreign.db", "CREATE TABLE patients (name)")
    before = sorted(tmp_path.iterdir())
    assert "store.db exists" in why("store.db", "store.db")
    assert "missing.db to copy.db: No such file" in why("missing.db")
    assert "to missing/copy.db: No such file" in why("store.db", "missing/copy.db")
    assert "not a store of Motes" in why("foreign.db")
    assert "not a database" in why(NILE_DATA)
    assert "pg_dump" in why("postgres:///motes")
    assert "I/O error" in why("store.db", wrapper=["prlimit", "--fsize=40000"])
    assert sorted(tmp_path.iterdir()) == before

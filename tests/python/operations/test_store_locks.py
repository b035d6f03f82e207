"""One server holds a SQLite store, on a local disk and with the locks of NFS."""

import fcntl

import pytest
from serving import BIN, WALK, Server, refusal, run

PROGRAM = BIN / "motes-server"
FREE_PORTS = ["--listen=127.0.0.1:0", "--http=off", "--exit-when-idle"]

# As flock(2) describes it on NFS: a byte-range lock on the whole file, owned by the open file.
NFS_FLOCK = """
#define _GNU_SOURCE
#include <fcntl.h>
#include <sys/file.h>
int flock(int file, int how) {
  struct flock all = {.l_type = how & LOCK_EX ? F_WRLCK : how & LOCK_SH ? F_RDLCK : F_UNLCK};
  return fcntl(file, how & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &all);
}
"""


def test_a_store_works_with_the_locks_of_nfs(tmp_path):
    run("cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "nfs.so", input=NFS_FLOCK)
    on_nfs = ["env", f"LD_PRELOAD={tmp_path}/nfs.so"]
    command = [*on_nfs, PROGRAM, "--store", tmp_path / "store.db"]
    with Server(tmp_path, wrapper=on_nfs) as server:
        job = server.finish({"model": {"text": WALK}, "simulate": {"rows": 5}})
        result = server.call(f"/v1/jobs/{job}/result")
        assert "in use by another server" in refusal(*command, *FREE_PORTS)
        run(*command, "--backup", tmp_path / "copy.db")
        server.kill()
        server.start()
        assert server.call(f"/v1/jobs/{job}/result") == result
        server.process.terminate()
        assert server.process.wait() == 0
    assert not (tmp_path / "store.db-wal").exists()
    with Server(tmp_path, store=tmp_path / "copy.db", wrapper=on_nfs) as server:
        assert server.call(f"/v1/jobs/{job}/result") == result


def test_it_excludes_release_1_and_is_excluded_by_it(server, tmp_path):
    with (tmp_path / "store.db").open("rb+") as store:

        def lock_as_release_1_does():
            fcntl.flock(store, fcntl.LOCK_EX | fcntl.LOCK_NB)

        with pytest.raises(BlockingIOError):
            lock_as_release_1_does()
        server.kill()
        lock_as_release_1_does()
        assert "in use by another server" in refusal(PROGRAM, "--store", store.name, *FREE_PORTS)

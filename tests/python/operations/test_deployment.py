"""The files in deploy."""

import contextlib
import getpass
import os
import socket
import subprocess

import kubernetes_validate
import pytest
import yaml
from cluster import Postgres
from serving import (
    BIN,
    ENDLESS,
    NILE,
    NILE_DATA,
    ROOT,
    Server,
    certificate,
    eventually,
    refusal,
    run,
)

import motes

pytestmark = pytest.mark.slow

SLURM = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SelectType=select/cons_tres
SlurmdParameters=config_overrides
MailProg=/bin/true
StateSaveLocation={directory}
SlurmdSpoolDir={directory}
SlurmctldPidFile={directory}/controller.pid
SlurmdPidFile={directory}/node.pid
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=2000
PartitionName=all Nodes=node Default=YES
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@pytest.fixture
def slurm(tmp_path):
    """Its commands' environment. The daemons listen where the host's name points."""
    ports = free_port(), free_port()
    settings = {"host": "localhost", "user": getpass.getuser(), "directory": tmp_path}
    (tmp_path / "slurm.conf").write_text(SLURM.format(ports=ports, **settings))
    environment = os.environ | {"SLURM_CONF": str(tmp_path / "slurm.conf")}
    environment["PATH"] = f"{BIN}:{environment['PATH']}:/usr/sbin"
    named = ["unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh"]
    with contextlib.ExitStack() as stack:
        for daemon in (["slurmctld", "-D"], ["slurmd", "-D", "-N", "node"]):
            process = stack.enter_context(subprocess.Popen([*named, *daemon], env=environment))
            stack.callback(process.terminate)
        eventually(lambda: "idle" in run("sinfo", env=environment))
        yield environment


@pytest.mark.skipif(os.geteuid() != 0, reason="Slurm's daemons need root")
def test_a_slurm_array_runs_a_fit_and_ends(tmp_path, slurm):
    settings = {"particles": 2000, "warmup": 200, "iterations": 2000, "seed": 1}
    with Postgres() as database, Server(tmp_path, store=database.url, workers=0) as server:
        job = motes.Client(server.address).submit("fit", NILE, NILE_DATA, **settings)
        flags = ["--array=1-2", "--cpus-per-task=1", "--mem=500M", "--wait"]
        script = [ROOT / "deploy/slurm/workers.sbatch", "--log-level=debug"]
        run("sbatch", *flags, *script, env=slurm | {"MOTES_STORE": database.url}, cwd=tmp_path)
        logs = [log.read_text() for log in tmp_path.glob("motes-*.log")]
        assert [f"job {job.id} round" in log for log in logs] == [True, True]
        with motes.Client.local(program=BIN / "motes-server") as alone:
            assert job.result().draws.equals(alone.fit(NILE, NILE_DATA, **settings).draws)


@pytest.mark.skipif(os.geteuid() != 0, reason="Slurm's daemons need root")
def test_a_slurm_worker_is_queued_again_at_its_time_limit_but_not_if_cancelled(tmp_path, slurm):
    with Postgres() as database, Server(tmp_path, store=database.url, workers=0) as server:
        motes.Client(server.address).submit("fit", NILE, NILE_DATA, **ENDLESS)
        flags = ["--array=1", "--cpus-per-task=1", "--mem=500M", "--time=1", "--parsable"]
        options = {"env": slurm | {"MOTES_STORE": database.url}, "cwd": tmp_path}
        array = run("sbatch", *flags, ROOT / "deploy/slurm/workers.sbatch", **options).strip()
        log = tmp_path / f"motes-{array}-1.log"

        def state():
            return run("squeue", "--noheader", "--states=all", "--format=%T", **options).strip()

        try:
            eventually(log.exists)
            for starts in (2, 3):
                eventually(lambda: state() not in ("RUNNING", "COMPLETING"))
                assert state() == "PENDING"
                # Slurm would hold a requeued job back for two minutes.
                run("scontrol", "update", f"JobId={array}_1", "StartTime=now", **options)
                eventually(lambda n=starts: log.read_text().count("working on") == n)
        finally:
            run("scancel", array, **options)
        eventually(lambda: state() == "CANCELLED")
        assert log.read_text().count("stopping; unfinished jobs stay") == 3


def test_the_kubernetes_manifests_fit_the_schemas_and_the_server(tmp_path):
    (tmp_path / "tls").mkdir()
    (tmp_path / "tokens").mkdir()
    (tmp_path / "flags").symlink_to(ROOT / "deploy/kubernetes")
    certificate(tmp_path / "tls", "tls")[0].rename(tmp_path / "tls/tls.crt")
    run(BIN / "motes-server", "--tokens", tmp_path / "tokens/tokens", "--new-token=ann")
    objects = [*yaml.safe_load_all(run("kubectl", "kustomize", ROOT / "deploy/kubernetes"))]
    assert len(objects) == 5
    for entry in objects:
        kubernetes_validate.validate(entry, "1.30", strict=True)
        if entry["kind"] == "Deployment":
            (container,) = entry["spec"]["template"]["spec"]["containers"]
            flags = [flag.replace("/etc/motes", str(tmp_path)) for flag in container["args"]]
            # It gets as far as the store, before which only the health checks listen.
            flags.append("--health=127.0.0.1:0")
            environment = os.environ | {"MOTES_STORE": "absent://"}
            assert "--store takes" in refusal(BIN / "motes-server", *flags, env=environment)

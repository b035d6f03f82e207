"""The defaults of --workers and --max-memory, under mock trees of control groups."""

import os
import re
import subprocess

import pytest
from serving import BIN, run

NAMESPACE = ["unshare", "--map-root-user", "--mount"]
CORES = len(os.sched_getaffinity(0))
MIB = 2**20
UNLIMITED = 9223372036854771712
STEP = "slurm/uid_1000/job_7/step_batch"

pytestmark = pytest.mark.skipif(
    CORES < 2 or subprocess.run([*NAMESPACE, "true"], capture_output=True).returncode != 0,
    reason="it needs a mount namespace, and more cores than the mock's quota",
)


def mount(name, kind, root="/"):
    options = "rw" if kind == "cgroup2" else f"rw,{name}"
    return f"36 27 0:32 {root} /sys/fs/cgroup/{name} rw,relatime shared:9 - {kind} cgroup {options}"


def defaults(directory, groups, mounts, files):
    """The workers and the MiB of a server that sees these in /proc/self and /sys/fs/cgroup."""
    contents = {"proc/self/cgroup": "\n".join(groups), "proc/self/mountinfo": "\n".join(mounts)}
    contents |= {f"cgroup/{name}": value for name, value in files.items()}
    for name, value in contents.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(f"{value}\n")
    script = 'mount --bind cgroup /sys/fs/cgroup && mount --bind proc /proc && exec "$0" --help'
    usage = run(*NAMESPACE, "sh", "-c", script, BIN / "motes-server", cwd=directory)
    return tuple(int(re.search(rf"{flag}=(\d+)", usage)[1]) for flag in ("workers N", "memory MIB"))


def cpu_quota(group, microseconds):
    return {
        f"cpu,cpuacct/{group}/cpu.cfs_quota_us": microseconds,
        f"cpu,cpuacct/{group}/cpu.cfs_period_us": 100_000,
    }


@pytest.mark.parametrize(("quota", "workers"), [(50_000, 1), (150_000, 2), (-1, CORES)])
def test_version_1_limits_of_a_slurm_job_bind_its_step(tmp_path, quota, workers):
    groups = ["5:cpuset:/other", f"4:memory:/{STEP}", f"3:cpu,cpuacct:/{STEP}", "0::/"]
    mounts = [mount(name, "cgroup") for name in ("cpuset", "memory", "cpu,cpuacct")]
    files = {
        "memory/memory.limit_in_bytes": UNLIMITED,
        "memory/slurm/uid_1000/memory.limit_in_bytes": 900 * MIB,
        "memory/slurm/uid_1000/job_7/memory.limit_in_bytes": 600 * MIB,
        "memory/slurm/uid_1000/job_8/memory.limit_in_bytes": 100 * MIB,
        f"memory/{STEP}/memory.limit_in_bytes": UNLIMITED,
        **cpu_quota("slurm/uid_1000/job_7", quota),
        **cpu_quota(STEP, -1),
        **cpu_quota("other", 10_000),
    }
    mounts.append(mount("unified", "cgroup2"))
    assert defaults(tmp_path, groups, mounts, files) == (workers, 300)


def test_version_1_in_a_container_that_mounts_only_its_own_group(tmp_path):
    groups = [r"4:memory:/machine/a\x2db/inner", r"3:cpu,cpuacct:/machine/a\x2db"]
    mounts = [mount(name, "cgroup", r"/machine/a\134x2db") for name in ("memory", "cpu,cpuacct")]
    files = {
        "memory/memory.limit_in_bytes": 600 * MIB,
        "memory/inner/memory.limit_in_bytes": 400 * MIB,
        **cpu_quota(".", 100_000),
    }
    assert defaults(tmp_path, groups, mounts, files) == (1, 200)


@pytest.mark.parametrize("place", ["", "unified"])
def test_version_2_wherever_it_is_mounted(tmp_path, place):
    files = {
        f"{place}/job/memory.max": 600 * MIB,
        f"{place}/job/cpu.max": "100000 100000",
        f"{place}/job/step/memory.max": "max",
        f"{place}/job/step/cpu.max": "max 100000",
    }
    assert defaults(tmp_path, ["0::/job/step"], [mount(place, "cgroup2")], files) == (1, 300)

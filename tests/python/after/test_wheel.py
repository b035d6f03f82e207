"""The wheel that carries the programs."""

import json
import os
import shutil
import sys

import pytest
from serving import BIN, MEAN, ROOT, run

pytestmark = pytest.mark.slow


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make a root")
def test_it_fits_in_a_debian_that_has_only_python(tmp_path):
    root = tmp_path / "root"
    run("debootstrap", "--variant=minbase", "--include=python3-venv", "bookworm", root)
    wheel = run(ROOT / "deploy/package/wheel.sh", BIN, root / "wheels").strip()
    run(sys.executable, "-m", "pip", "download", "--quiet", "--dest", root / "wheels", wheel)
    (root / "model").write_text(MEAN)
    (root / "data").write_text("y\n1\n2\n3\n")
    # The mount ends with the command's own namespace.
    enter = [shutil.which("unshare"), "--mount", f"--root={root}", "--wd=/", "--mount-proc"]

    def inside(*command, path="/usr/bin"):
        return run(*enter, *command, env={"PATH": path, "HOME": "/root"})

    inside("python3", "-m", "venv", "/venv")
    inside("/venv/bin/pip", "install", "--no-index", "--find-links=/wheels", "motes")
    script = "import motes; motes.fit('model', {'y': [1, 2, 3]}, seed=1).save('fit.motes')"
    inside("/venv/bin/python", "-c", script)
    command = ["motes", "forecast", "fit.motes", "--rows=1", "--local", "--json"]
    [mean] = json.loads(inside(*command, path="/venv/bin"))["observations"]["y"]["mean"]
    assert mean == pytest.approx(1.5, abs=0.1)

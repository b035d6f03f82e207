"""The kernels compile for NEON, where GCC refuses some code that it takes for x86."""

import json
import shlex
from pathlib import Path

import pytest
from serving import BIN, ROOT, run

pytestmark = pytest.mark.slow

KERNELS = sorted((ROOT / "core/engine/kernels").glob("*.cc"))


@pytest.mark.parametrize("source", KERNELS, ids=lambda path: path.stem)
def test_a_kernel_compiles(source, tmp_path):
    commands = json.loads((BIN.parent / "compile_commands.json").read_text())
    (native,) = (each["command"] for each in commands if Path(each["file"]).resolve() == source)
    flags = [word for word in shlex.split(native) if word.startswith(("-D", "-I", "-O", "-std"))]
    run("aarch64-linux-gnu-g++", *flags, "-c", source, "-o", tmp_path / "kernel.o")
    assert "N_NEON" in run("aarch64-linux-gnu-nm", tmp_path / "kernel.o")

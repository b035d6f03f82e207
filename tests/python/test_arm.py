"""The kernels compile for NEON, where GCC refuses some code that it takes for x86, and match it."""

import json
import shlex
from pathlib import Path

import pytest
from serving import BIN, ROOT, run

pytestmark = pytest.mark.slow

KERNELS = sorted((ROOT / "core/engine/kernels").glob("*.cc"))


def flags_of(source):
    commands = json.loads((BIN.parent / "compile_commands.json").read_text())
    (native,) = (each["command"] for each in commands if Path(each["file"]).resolve() == source)
    return [
        word for word in shlex.split(native) if word.startswith(("-D", "-I", "-O", "-std", "-ffp"))
    ]


@pytest.mark.parametrize("source", KERNELS, ids=lambda path: path.stem)
def test_a_kernel_compiles(source, tmp_path):
    run("aarch64-linux-gnu-g++", *flags_of(source), "-c", source, "-o", tmp_path / "kernel.o")
    assert "N_NEON" in run("aarch64-linux-gnu-nm", tmp_path / "kernel.o")


def test_the_kernels_give_the_same_bits_on_an_emulated_arm(tmp_path):
    tests = ROOT / "tests/core/engine/kernels"
    sources = [source for source in KERNELS if source.stem != "vector_target"]
    sources += [
        ROOT / f"core/{name}.cc" for name in ("engine/columns", "engine/random", "language/op")
    ]
    sources += [tests / "every_kernel.cc", tests / "digests/main.cc"]
    # With one target there is no dispatch, and so no need of Highway's library for ARM.
    flags = [*flags_of(KERNELS[0]), "-DHWY_COMPILE_ONLY_STATIC", "-static"]
    run("aarch64-linux-gnu-g++", *flags, *sources, "-o", tmp_path / "digests")
    assert "N_NEON" in run("aarch64-linux-gnu-nm", tmp_path / "digests")
    native = run(BIN.parent / "tests/kernel_digests").splitlines()
    assert native
    assert run("qemu-aarch64", tmp_path / "digests").splitlines() == native

"""Generates the stubs in `motes.v1` when the package is built, or when this file is run.

If MOTES_BUNDLE names a directory, the wheel also gets the programs in its `bin` and the licences
in its `licenses`. See deploy/package/wheel.sh.
"""

import os
from importlib import resources
from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface


def generate() -> None:
    here = Path(__file__).resolve().parent
    root, out = here.parent.parent / "proto", here / "src"
    files = sorted(str(path) for path in root.glob("motes/v1/*.proto"))
    # A source distribution has the stubs already, and no protos.
    if not files and (out / "motes/v1/service_pb2.py").exists():
        return
    arguments = [f"-I{root}", f"-I{resources.files('grpc_tools') / '_proto'}"]
    arguments += [f"--{kind}_out={out}" for kind in ("python", "pyi", "grpc_python")]
    if protoc.main(["protoc", *arguments, *files]) != 0:
        raise RuntimeError(f"cannot compile the .proto files in {root}")
    (out / "motes/v1/__init__.py").touch()


class Stubs(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        generate()
        if bundle := os.environ.get("MOTES_BUNDLE"):
            build_data["shared_scripts"] = {f"{bundle}/bin": ""}
            build_data["extra_metadata"] = {f"{bundle}/licenses": "licenses"}
            build_data["tag"] = f"py3-none-linux_{os.uname().machine}"
            build_data["pure_python"] = False


if __name__ == "__main__":
    generate()

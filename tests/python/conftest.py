import os

import pytest
from serving import BIN, ROOT, Server, run

import motes

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def server(tmp_path):
    server = Server(tmp_path, "--allow-host=motes.test", "--allow-origin=https://lab.test")
    yield server
    server.kill()


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """Where the build is installed."""
    directory = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BIN.parent, "--prefix", directory)
    return directory


@pytest.fixture
def client(server):
    with motes.Client(server.address) as client:
        yield client


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """Where the R package is installed."""
    directory = tmp_path_factory.mktemp("library")
    run("R", "CMD", "INSTALL", f"--library={directory}", ROOT / "client/r")
    return directory

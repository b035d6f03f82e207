import os

import pytest
from serving import Server

import motes

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture
def server(tmp_path):
    server = Server(tmp_path, "--allow-host=motes.test", "--allow-origin=https://lab.test")
    yield server
    server.kill()


@pytest.fixture
def client(server):
    with motes.Client(server.address) as client:
        yield client

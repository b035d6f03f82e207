import warnings

import pytest
from serving import Server

import motes


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as server:
        yield server


@pytest.fixture(autouse=True)
def quiet():
    """The tests read the warnings from the results."""
    warnings.simplefilter("ignore", motes.MotesWarning)

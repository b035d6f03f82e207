"""Which of the Python client's calls go to the proxy that the environment names."""

import socketserver
import threading

import pytest

import motes


@pytest.fixture
def requests(monkeypatch):
    """The first line of each request to a proxy that hangs up on them all."""
    lines = []

    class Proxy(socketserver.StreamRequestHandler):
        def handle(self):
            lines.append(self.rfile.readline().decode())

    with socketserver.TCPServer(("127.0.0.1", 0), Proxy) as proxy:
        for name in ("grpc_proxy", "no_grpc_proxy", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("https_proxy", f"http://127.0.0.1:{proxy.server_address[1]}")
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        yield lines
        proxy.shutdown()


def test_only_calls_to_other_machines_go_to_the_proxy(server, requests):
    for host in ("127.0.0.1", "localhost"):
        with motes.Client(server.address.replace("127.0.0.1", host)) as client:
            assert client.list() == []
    assert requests == []
    with motes.Client("motes.test:50051") as client, pytest.raises(motes.UnavailableError):
        client.list()
    assert requests[0].startswith("CONNECT motes.test:50051 ")

"""HTTP uploads whose sender stops for a while, or for good."""

import hashlib
import http.client
import json
import ssl
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from serving import Server, certificate

FIRST, REST = b"y\n1\n", b"2\n3\n"


def paused_upload(connection, headers):
    """With no Content-Length among the headers, it is sent in chunks."""

    def body():
        yield FIRST
        time.sleep(7)
        yield REST

    connection.request("POST", "/v1/datasets", body(), headers)
    return json.load(connection.getresponse())


def test_an_upload_may_pause(tmp_path):
    chain, key = certificate(tmp_path, "server")
    tls = [f"--tls-cert={chain}", f"--tls-key={key}"]
    trust = ssl.create_default_context(cafile=chain)
    with Server(tmp_path) as plain, Server(tmp_path, *tls, store=":memory:") as secure:
        with ThreadPoolExecutor(4) as threads:
            replies = [
                threads.submit(paused_upload, connection, headers)
                for headers in ({}, {"Content-Length": len(FIRST + REST)})
                for connection in (
                    http.client.HTTPConnection(plain.http),
                    http.client.HTTPSConnection(secure.http, context=trust),
                )
            ]
    for reply in replies:
        assert reply.result()["dataset"]["id"] == hashlib.sha256(FIRST + REST).hexdigest()


@pytest.mark.slow
def test_a_dead_upload_ends_after_a_minute_and_frees_its_stream(tmp_path):
    with Server(tmp_path, "--max-streams=1") as server:
        connection = http.client.HTTPConnection(server.http, timeout=90)
        start = time.monotonic()
        connection.request("POST", "/v1/datasets", FIRST, {"Content-Length": len(FIRST + REST)})
        response = connection.getresponse()
        assert time.monotonic() - start > 59
        assert response.status == 400
        assert "paused for 60 seconds" in json.load(response)["error"]["message"]
        server.call("/v1/datasets", FIRST + REST)

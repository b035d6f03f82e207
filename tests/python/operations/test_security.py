"""TLS, tokens and owners, on every way in."""

import hashlib
import json
import os
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
from serving import (
    BIN,
    ENDLESS,
    EXAMPLES,
    NILE,
    NILE_DATA,
    NILE_VALUES,
    Server,
    certificate,
    eventually,
    refusal,
    run,
)
from test_sharing import SLOW_TO_CHECK

import motes

PROGRAM = BIN / "motes-server"


class Guarded(Server):
    def __init__(self, directory, *flags):
        self.ca, key = certificate(directory, "server")
        self.file = directory / "tokens"
        self.tokens = {owner: self.new_token(owner) for owner in ("ann", "bo")}
        flags += (f"--tls-cert={self.ca}", f"--tls-key={key}", f"--tokens={self.file}")
        super().__init__(directory, *flags, "--log-level=debug")
        self.tls = ssl.create_default_context(cafile=self.ca)

    def new_token(self, owner):
        return run(PROGRAM, "--tokens", self.file, "--new-token", owner).strip()

    def client(self, owner, **more):
        given = motes.Credentials(self.tokens.get(owner, owner), tls_ca=self.ca, **more)
        return motes.Client(self.address, credentials=given)

    def header(self, owner):
        return {"Authorization": f"Bearer {self.tokens.get(owner, owner)}"}

    def environment(self, owner):
        given = {"MOTES_TOKEN": self.tokens[owner], "MOTES_TLS_CA": str(self.ca)}
        return os.environ | given | {"MOTES_SERVER": self.address}


@pytest.fixture
def server(tmp_path):
    with Guarded(tmp_path) as server:
        yield server


def test_nothing_is_served_without_a_known_token(server):
    hashed = hashlib.sha256(server.tokens["ann"].encode()).hexdigest()
    assert hashed in server.file.read_text()
    for token in (None, "motes_0", hashed, server.tokens["ann"][:-1]):
        client = server.client(token)
        upload = b"y\n" + b"1\n" * 2**20
        calls = [client.list, lambda c=client: [*c.watch("a")]]
        for call in [*calls, lambda c=client, data=upload: c.check(NILE, data)]:
            with pytest.raises(motes.MotesError) as raised:
                call()
            assert raised.value.code == "UNAUTHENTICATED"
        headers = server.header(token) if token else {}
        for path in ("/v1/jobs", "/v1/jobs/a/events", "/metrics"):
            server.call(path, headers=headers, status=401)
        server.call("/v1/datasets", b"y\n1\n", headers=headers, status=401)
    assert server.open("/").status == 200
    assert server.client("ann").list() == []
    assert server.tokens["ann"][6:-1] not in server.log.read_text() + server.file.read_text()


def test_tokens_come_and_go_without_a_restart(server):
    client = server.client(server.new_token("cy"))
    assert client.submit("simulate", NILE, rows=1).status().owner == "cy"
    server.file.write_text(server.file.read_text().replace("cy ", "# cy "))
    with pytest.raises(motes.MotesError, match="does not know the token"):
        client.list()
    assert server.client("bo").list() == []


def test_a_revoked_token_loses_its_open_watches(server):
    revoked, kept = server.new_token("cy"), server.new_token("cy")
    job = server.client(kept).submit("fit", NILE, NILE_DATA, **ENDLESS)
    lost, held = (server.client(token).watch(job.id) for token in (revoked, kept))
    assert next(lost).number == next(held).number == 1
    with server.open(f"/v1/jobs/{job.id}/events", headers=server.header(revoked)) as stream:
        hashed = hashlib.sha256(revoked.encode()).hexdigest()
        rest = server.file.with_name("rest")
        rest.write_text(server.file.read_text().replace(f"cy {hashed}", ""))
        rest.replace(server.file)
        # Only what was on its way already may still arrive.
        with pytest.raises(motes.MotesError, match="does not know the token"):
            for _ in lost:
                pass
        assert b"event: end" not in stream.read()
    latest = job.status().last_event
    assert any(event.number > latest for event in held)
    job.cancel()


def test_another_owners_things_look_like_nothing(server):
    ann, bo = server.client("ann"), server.client("bo")
    job = ann.submit("filter", NILE, NILE_DATA, set=NILE_VALUES, request_id="same")
    job.wait()
    dataset = job.status().spec.data.dataset_id
    origin = ann.submit("forecast", job_id=job.id, rows=1).status().spec.forecast.origin_id
    rows = {"data": {"text": "year,flow\n1971,1\n"}}
    with_data = {"model": {"text": NILE.read_text()}, "data": {"dataset_id": dataset}}
    requests = [(f"/v1/jobs/{job.id}{rest}",) for rest in ("", "/events", "/result", "/data")]
    requests += [
        (f"/v1/jobs/{job.id}/prior?parameter=level_var&from=1&to=2",),
        (f"/v1/jobs/{job.id}/cancel", {}),
        (f"/v1/jobs/{job.id}/extend", {}),
        (f"/v1/jobs/{job.id}/append", rows),
        (f"/v1/jobs/{job.id}", None, "DELETE"),
        ("/v1/jobs", {"forecast": {"job_id": job.id, "rows": 1}}),
        ("/v1/jobs", {"forecast": {"origin_id": origin, "rows": 1}}),
        ("/v1/jobs", {"compare": {"job_ids": [job.id]}}),
        ("/v1/jobs", with_data | {"fit": {}}),
        ("/v1/check", with_data),
    ]
    for request in requests:
        error = server.call(*request, headers=server.header("bo"), status=404)["error"]
        assert error["message"].startswith(("there is no job '", "there is no dataset '"))
    for call in (bo.job(job.id).status, lambda: [*bo.watch(job.id)]):
        with pytest.raises(motes.NotFoundError):
            call()
    own = bo.submit("simulate", NILE, rows=1, request_id="same")
    assert [listed.id for listed in bo.list()] == [own.id]
    assert len(job.result().message.times) == 100


def test_an_upload_cannot_pass_for_a_saved_state(server):
    headers = server.header("ann")
    forged = server.call("/v1/datasets", b"\x0a\x00", headers=headers)["dataset"]["id"]
    for kind in ("forecast", "compare"):
        error = server.call("/v1/jobs", {kind: {"origin_id": forged}}, headers=headers, status=400)
        assert "origin_id" in error["error"]["message"]


def test_metrics_name_a_job_only_to_its_owner_and_the_scraper(server):
    job = server.client("ann").submit("fit", NILE, NILE_DATA, **ENDLESS)

    def shown(owner):
        with server.open("/metrics", headers=server.header(owner)) as response:
            return job.id in response.read().decode()

    eventually(lambda: shown("ann"))
    assert shown(server.new_token("metrics"))
    assert not shown("bo")


def test_the_command_line_and_the_example_clients_get_in(server):
    environment = server.environment("ann")
    assert "level_var" in run(BIN / "motes", "fit", NILE, NILE_DATA, env=environment)
    assert "MOTES_TOKEN" in refusal(BIN / "motes", "list", env=environment | {"MOTES_TOKEN": ""})
    for *command, place in (["node", "fit.mjs", server.address], ["./fit.sh", server.url]):
        output = run(*command, NILE, NILE_DATA, place, env=environment, cwd=EXAMPLES / "clients")
        assert "level_var" in output


@pytest.mark.slow
def test_go_and_r_get_in(server):
    options = {"env": server.environment("ann"), "cwd": EXAMPLES / "clients/go"}
    run("./generate.sh", **options)
    assert "level_var" in run("go", "run", ".", NILE, NILE_DATA, server.address, **options)
    assert "level_var" in run("Rscript", "../fit.R", NILE, NILE_DATA, server.url, **options)


def test_a_command_that_is_advised_gets_in_too(server, tmp_path):
    token = tmp_path / "it's a token"
    token.write_text(server.new_token("lab"))
    flags = ["--server", server.address, "--tls-ca", server.ca, "--token-file", token]
    advised = refusal(BIN / "motes", "result", "lost", *flags).partition("jobs: ")[2]
    assert json.loads(run("bash", "-c", f"{BIN}/{advised.strip()} --json")).get("jobs", []) == []


def test_clients_refuse_a_server_that_they_do_not_trust(server, tmp_path):
    other, _ = certificate(tmp_path, "other")
    environment = server.environment("ann")
    assert "certificate" in refusal(BIN / "motes", "list", "--tls-ca", other, env=environment)
    assert "--tls" in refusal(BIN / "motes", "list", "--server", server.address)
    with pytest.raises(motes.UnavailableError, match="certificate"):
        motes.Client(server.address, credentials=motes.Credentials(tls_ca=other)).list()


def test_clients_keep_a_token_from_going_out_in_the_clear(server):
    """This name for the test's own server is not one that they know to be loopback."""
    address = f"ipv4:{server.address}"
    with pytest.raises(motes.MotesError, match="unencrypted"):
        motes.Client(address, credentials=motes.Credentials("motes_0"))
    environment = os.environ | {"MOTES_TOKEN": "motes_0"}
    mapped = server.address.replace("127.0.0.1", "[::ffff:127.0.0.1]")
    assert "unencrypted" in refusal(BIN / "motes", "list", "--server", mapped, env=environment)


def test_client_certificates(tmp_path):
    good, bad = certificate(tmp_path, "good"), certificate(tmp_path, "bad")
    with Guarded(tmp_path, f"--tls-client-ca={good[0]}") as server:
        for files in (None, bad, good):
            flags = ["--tls-cert", files[0], "--tls-key", files[1]] if files else []
            command = run if files == good else refusal
            command(BIN / "motes", "list", *flags, env=server.environment("ann"))
            server.tls = ssl.create_default_context(cafile=server.ca)
            if files:
                server.tls.load_cert_chain(*files)
            if files != good:
                with pytest.raises(OSError):
                    server.call("/v1/jobs", headers=server.header("ann"))
        server.call("/v1/jobs", headers=server.header("ann"))
        assert server.client("ann", tls_cert=good[0], tls_key=good[1]).list() == []


def test_it_will_not_face_the_network_unguarded(server, tmp_path):
    """The store is in use, so that a server which got past the guard would listen nowhere."""
    tls = [f"--tls-cert={server.ca}", f"--tls-key={tmp_path}/server.key"]
    tokens = [f"--tokens={server.file}"]
    for place in ("--listen=0.0.0.0:0", "--listen=[::]:0", "--http=0.0.0.0:0"):
        command = [PROGRAM, place, "--store", tmp_path / "store.db"]
        for flags in ([], tls, tokens):
            assert "--insecure" in refusal(*command, *flags)
        for flags in (["--insecure"], tls + tokens):
            assert "in use by another server" in refusal(*command, *flags)


def test_bad_settings_are_named(server, tmp_path):
    _, other_key = certificate(tmp_path, "other")
    (tmp_path / "plain").write_text(f"# Tokens\nann {server.tokens['ann']}\n")
    command = [PROGRAM, "--store", tmp_path / "store.db"]
    assert "--tls-key" in refusal(*command, "--tls-cert", server.ca, "--tls-key", other_key)
    assert "No such file" in refusal(*command, "--tls-cert=absent", "--tls-key", other_key)
    assert "must not be empty" in refusal(*command, "--tokens", "")
    assert "owner's name" in refusal(*command, "--tokens", server.file, "--new-token", "a b")
    message = refusal(*command, "--tokens", tmp_path / "plain")
    assert "plain:2:" in message
    assert server.tokens["ann"] not in message


def test_slow_checks_hold_up_no_other_owner(tmp_path):
    server = Guarded(tmp_path, "--max-operations=100000000")
    with ThreadPoolExecutor(4) as threads, server, server.client("bo") as bo:
        given = motes.Credentials(server.tokens["ann"], tls_ca=server.ca)
        ann = motes.Client(server.address, credentials=given, reconnect_timeout=0)
        checks = [threads.submit(ann.check, SLOW_TO_CHECK) for _ in range(4)]
        eventually(lambda: server.cpu_seconds() > 2)
        assert bo.filter(NILE, NILE_DATA, set=NILE_VALUES).message.times
        assert not any(check.done() for check in checks)

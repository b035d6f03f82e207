import http.client
import json
import math
import socket
import subprocess
from statistics import NormalDist

import pytest
from serving import BIN, ENDLESS, MEAN, MEAN_DATA, NILE, NILE_DATA, WALK, eventually, run

FIT = {"model": {"text": MEAN}, "data": {"text": MEAN_DATA}, "seed": 1, "fit": {}}


def test_a_result_equals_that_of_the_command(server):
    job = server.finish(FIT)
    result = server.call(f"/v1/jobs/{job}/result")["result"]
    assert result == json.loads(
        run(BIN / "motes", "result", job, "--json", "--server", server.address)
    )
    m = result["parameters"]["m"]
    assert m["mean"] == pytest.approx(1.5, abs=4 * m["mcse"])


def test_data_has_codes_for_missing_and_positions(server):
    data = {"text": "7,1\n8,X\n9,3\n", "columns": {"y": "@2"}, "missing": ["X"]}
    [y] = server.call("/v1/check", {"model": {"text": MEAN}, "data": data})["data"]["columns"]
    assert (y["missing"], y["min"], y["max"]) == (1, 1, 3)


def test_jobs_are_listed_extended_and_deleted(server):
    first = server.finish({**FIT, "fit": {"iterations": 100}})
    request = {"spec": FIT, "request_id": "once"}
    second = server.finish(request)
    assert server.finish(request) == second
    page = server.call("/v1/jobs?page_size=1")
    assert [job["id"] for job in page["jobs"]] == [second]
    page = server.call(f"/v1/jobs?page_token={page['next_page_token']}")
    assert [job["id"] for job in page["jobs"]] == [first]
    server.call(f"/v1/jobs/{first}/extend", {"extension": {"iterations": 50}})
    server.events(first)
    assert server.call(f"/v1/jobs/{first}/result")["result"]["fit"]["iterations"] == 150
    server.call(f"/v1/jobs/{first}", method="DELETE")
    assert server.call(f"/v1/jobs/{first}", status=404)["error"]["status"] == "NOT_FOUND"


def test_events_resume_after_the_last_id(server):
    job = server.finish(FIT)

    def numbered(*arguments):
        return [event for event in server.events(job, *arguments) if "id" in event]

    everything = numbered()
    assert [int(event["id"]) for event in everything] == list(range(1, len(everything) + 1))
    assert numbered("?after_event=1", {"Last-Event-ID": "3"}) == everything[3:]
    assert numbered("?after_event=2") == everything[2:]
    assert not any("draws" in event["data"] for event in numbered("?progress_only=true"))
    assert server.events(job)[-1]["event"] == "end"
    server.call(f"/v1/jobs/{job}/events?after_event=99999", status=400)
    server.call(f"/v1/jobs/{job}/events", headers={"Last-Event-ID": "x"}, status=400)


def test_a_server_that_stops_closes_its_streams_without_an_end(server, client):
    job = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
    with server.open(f"/v1/jobs/{job.id}/events?progress_only=true") as stream:
        server.process.terminate()
        try:
            text = stream.read()
        except http.client.IncompleteRead as cut:  # the socket may close before the last chunk
            text = cut.partial
        assert b"event: end" not in text
    assert server.process.wait() == 0


@pytest.mark.parametrize(
    ("path", "body", "status", "complaint"),
    [
        ("/v1/jobs", b"{", 400, "line 1"),
        ("/v1/jobs", b"[]", 400, "must be an object"),
        ("/v1/jobs", b"[" * 100_000 + b"]" * 100_000, 400, "too deeply"),
        ("/v1/jobs", {**FIT, "partcles": 5}, 400, "unknown field 'spec.partcles'"),
        ("/v1/jobs", {**FIT, "model": {"text": "observation { y ~ norml(0, 1) }"}}, 400, "norml"),
        ("/v1/jobs?page_size=many", None, 400, "many"),
        ("/v1/jobs?size=%ff", None, 400, "unknown field"),
        ("/v1/jobs/a/cancel", {"job_id": "b"}, 400, "given twice"),
        ("/v1/jobs/%ff/events", None, 404, "job"),
        ("/v1/jobs/a/cancel", None, 405, "takes POST"),
        ("/v2", None, 404, "/v1/jobs"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_told_why(server, path, body, status, complaint):
    assert complaint in server.call(path, body, status=status)["error"]["message"]


@pytest.mark.parametrize(
    ("headers", "flag"),
    [
        ({"Host": "other.test"}, "--allow-host"),
        ({"Host": "localhost.other.test:80"}, "--allow-host"),
        ({"Origin": "https://other.test"}, "--allow-origin"),
        ({"Origin": "http://127.0.0.1:1"}, "--allow-origin"),
        ({"Origin": "null"}, "--allow-origin"),
    ],
)
def test_foreign_pages_are_refused(server, headers, flag):
    for path, body in [("/", None), ("/metrics", None), ("/v1/jobs", FIT)]:
        assert flag in server.call(path, body, headers=headers, status=403)["error"]["message"]
    assert server.call("/v1/jobs")["jobs"] == []


def test_allowed_pages_are_served(server):
    for headers in [{"Host": "motes.test:80"}, {"Host": "localhost"}, {"Origin": server.url}]:
        assert server.call("/v1/jobs", headers=headers) == {"jobs": []}
    with server.open("/v1/jobs", method="OPTIONS", headers={"Origin": "https://lab.test"}) as reply:
        assert reply.headers["Access-Control-Allow-Origin"] == "https://lab.test"
        assert reply.headers["Access-Control-Allow-Methods"] == "GET, POST"


def test_the_body_of_a_refused_request_is_not_the_next_request(server):
    job = server.finish(FIT)
    inner = f"DELETE /v1/jobs/{job} HTTP/1.1\r\nHost: localhost\r\n\r\n"
    head = f"PUT / HTTP/1.1\r\nHost: other.test\r\nContent-Length: {len(inner)}\r\n\r\n"
    with socket.create_connection(("127.0.0.1", server.http.split(":")[1])) as connection:
        connection.sendall(head.encode())
        assert b"403" in connection.recv(4096)
        try:
            connection.sendall(inner.encode())
            while connection.recv(4096):
                pass
        except ConnectionError:
            pass
    assert server.call(f"/v1/jobs/{job}")["job"]["id"] == job


def test_a_port_in_use_is_an_error(server):
    flags = ["--listen=127.0.0.1:0", "--store=:memory:", "--http", server.http]
    second = subprocess.run([BIN / "motes-server", *flags], capture_output=True, text=True)
    assert second.returncode == 1
    assert "choose another --http" in second.stderr


def test_the_data_comes_back_with_appended_rows(server):
    dataset = server.call("/v1/datasets", b"day,y\n2024-03-01,1\n2024-03-02,\n")["dataset"]["id"]
    model = {"text": "time day\n" + WALK}
    job = server.finish({"model": model, "data": {"dataset_id": dataset}, "filter": {}})
    appended = server.call(f"/v1/jobs/{job}/append", {"data": {"text": "day,y\n2024-03-05,7\n"}})
    server.events(job)
    assert not appended["repeated"]
    columns = server.call(f"/v1/jobs/{job}/data")["columns"]
    assert columns["dates"] == ["2024-03-01", "2024-03-02", "2024-03-05"]
    assert columns["times"] == server.call(f"/v1/jobs/{job}/result")["result"]["times"]
    assert columns["observations"]["y"]["values"] == [1, "NaN", 7]
    forecast = server.finish({"forecast": {"job_id": job, "rows": 2}})
    assert server.call(f"/v1/jobs/{forecast}/data")["columns"] == columns


def test_long_data_is_thinned(server):
    text = "y\n" + "".join(f"{row}\n" for row in range(1, 50_001))
    job = server.finish({"model": {"text": WALK}, "data": {"text": text}, "likelihood": {}})
    data = server.call(f"/v1/jobs/{job}/data")
    assert data["thinned"]
    assert data["columns"]["observations"]["y"]["values"] == list(range(1, 50_001, 3))


@pytest.mark.parametrize(
    ("name", "span", "density", "tolerance"),
    [
        ("m", (-2, 2), NormalDist(0, 1).pdf, 1e-12),
        ("s", (-1.01, 2), lambda x: 2 * math.exp(-2 * x) * (x > 0), 1e-12),
        # Four standard errors: of 1,000 densities with an sd of 0.14, and of counts of about 1,000.
        ("b", (-2, 2), NormalDist(0, math.sqrt(2)).pdf, 0.018),
        ("p[1]", (0.01, 0.99), lambda x: 2 * (1 - x), 0.26),
    ],
)
def test_the_prior_is_the_marginal_one(server, name, span, density, tolerance):
    priors = "param b ~ normal(m, 1)\nparam s ~ exponential(rate = 2)\n"
    priors += "param p[3] ~ dirichlet([1, 1, 1])\n"
    model = "param m ~ normal(0, 1)\n" + priors + "observation { y ~ normal(b + p[1], s) }"
    job = server.call("/v1/jobs", {**FIT, "model": {"text": model}})["job"]["id"]
    prior = server.call(f"/v1/jobs/{job}/prior?parameter={name}&from={span[0]}&to={span[1]}")
    assert (prior["values"][0], prior["values"][-1]) == span
    assert prior["densities"] == pytest.approx([*map(density, prior["values"])], abs=tolerance)
    server.call(f"/v1/jobs/{job}/prior?parameter=y&from=0&to=1", status=400)
    server.call(f"/v1/jobs/{job}/prior?parameter=m&from=1&to=1", status=400)


def test_metrics_count_the_work(server, client):
    def metrics():
        with server.open("/metrics") as response:
            lines = response.read().decode().splitlines()
        return {k: float(v) for k, v in (x.rsplit(" ", 1) for x in lines if x[0] != "#")}

    client.likelihood(WALK, MEAN_DATA, particles=512, replicates=2)
    now = metrics()
    assert all(name.startswith("motes_") for name in now)
    assert now["motes_particle_rows_total"] == 512 * 3 * 2
    assert (now["motes_workers"], now['motes_jobs{state="succeeded"}']) == (2, 1)
    labels = '{code="OK",method="SubmitJob",transport="grpc"}'
    assert now["motes_rpc_duration_seconds_count" + labels] == 1
    job = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
    r_hat = f'motes_fit_r_hat{{job_id="{job.id}"}}'
    assert 0.9 < eventually(lambda: metrics().get(r_hat)) < 3
    server.call(f"/v1/jobs/{job.id}/cancel", method="POST")
    assert r_hat not in metrics()


def test_the_command_prints_the_dashboard_address(server):
    command = [BIN / "motes", "fit", NILE, NILE_DATA, "--detach", "--server", server.address]
    done = subprocess.run(command, capture_output=True, text=True)
    assert f"{server.url}/#/jobs/{done.stdout.strip()}" in done.stderr

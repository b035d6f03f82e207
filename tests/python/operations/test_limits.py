"""Each limit refuses with the name of its flag, on a server whose memory is capped."""

import contextlib
import io
import zipfile

import pytest
from serving import ENDLESS, MEAN, NILE, NILE_DATA, WALK, Server, eventually

import motes

CAP = ["prlimit", f"--data={1500 << 20}"]
DEEP = "observation { y ~ normal(" + "(" * 50 + "0" + ")" * 50 + ", 1) }"
OBSERVED = "\nobservation { y ~ normal(x, 1) }"


def birth_and_death(rate):
    flows = f"-> x at {rate}\n x -> at {rate} * x"
    return "initial(at = 0) { x = 1 }\ndynamics(method = gillespie) {\n" + flows + "\n}" + OBSERVED


def drift(step):
    return f"initial(at = 0) {{ x ~ normal(0, 1) }}\ntransition(step = {step}) {{\n" + (
        "x[t] ~ normal(x[t-1], 0.001) }" + OBSERVED
    )


def loops(length):
    terms = f"sum(sum(sin(m * i + j) for i in 1:{length}) for j in 1:{length})"
    return f"param m ~ normal(0, 1)\nobservation {{ y ~ normal({terms}, 1) }}"


def workbook(mebibytes):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        sheets = '<sheets><sheet name="a" sheetId="1" r:id="a"/></sheets>'
        archive.writestr("xl/workbook.xml", f"<workbook>{sheets}</workbook>")
        link = '<Relationship Id="a" Type="r/worksheet" Target="sheet.xml"/>'
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{link}</Relationships>")
        with archive.open("xl/sheet.xml", "w") as sheet:
            top = '<row><c t="str"><v>y</v></c></row><row><c><v>1</v></c></row>'
            sheet.write(f"<worksheet><sheetData>{top}".encode())
            for _ in range(mebibytes):
                sheet.write(b"<row></row>".ljust(1024) * 1024)
            sheet.write(b"</sheetData></worksheet>")
    return file.getvalue()


def rows(count):
    return b"y\n" + b"1\n" * count


def text(size):
    return b"y,note\n" + (b"1," + b"x" * 1021 + b"\n") * (size >> 10)


# The flag, a low value for it, a job that only the default lets through, and one that neither does.
LIMITS = [
    ("--max-model", 1, lambda n: (WALK + "#" * n, rows(1)), 2000, 600_000),
    ("--max-nesting", 20, lambda n: (DEEP.replace("0", "(" * n + "0" + ")" * n), rows(1)), 0, 9999),
    ("--max-operations", 1000, lambda n: (loops(n), rows(1), {"set": {"m": 1}}), 50, 50_000),
    ("--max-upload", 1, lambda n: (WALK, text(n << 20)), 2, 257),
    ("--max-unpacked", 1, lambda n: (WALK, workbook(n)), 2, 513),
    ("--max-rows", 99, lambda n: (WALK, rows(n)), 100, 30_000_000),
    ("--max-steps", 99, lambda step: (drift(step), rows(1)), 0.01, 1e-9),
    (
        "--max-gillespie-events",
        99,
        lambda n: (birth_and_death(n), rows(1), {"particles": 1}),
        1000,
        1e9,
    ),
    ("--max-memory", 1, lambda n: (WALK, rows(1), {"particles": n}), 100_000, 100_000_000),
    ("--max-output", 1, lambda n: (WALK, rows(n), {"particles": 10}), 30_000, None),
]


def attempt(client, model, data, settings=None):
    return client.filter(model, data, **(settings or {}))


@pytest.mark.filterwarnings("ignore::motes.MotesWarning")
@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit[0])
def test_a_limit_on_jobs(tmp_path, limit):
    flag, low, job, modest, vast = limit
    with Server(tmp_path, f"{flag}={low}") as server, pytest.raises(motes.MotesError, match=flag):
        attempt(motes.Client(server.address), *job(modest))
    with Server(tmp_path, wrapper=CAP) as server, motes.Client(server.address) as client:
        if vast is not None:
            with pytest.raises(motes.MotesError, match=flag):
                attempt(client, *job(vast))
        assert attempt(client, *job(modest)).message.times


def test_an_upload_over_http(tmp_path):
    with Server(tmp_path, "--max-upload=1") as server:
        server.call("/v1/datasets", b"1" * 2**20)
        error = server.call("/v1/datasets", b"1" * (2**20 + 1), status=429)["error"]
        assert "--max-upload" in error["message"]


def test_queued_jobs(tmp_path):
    with Server(tmp_path, "--max-jobs=2") as server, motes.Client(server.address) as client:
        jobs = [client.submit("fit", NILE, NILE_DATA, request_id=key, **ENDLESS) for key in "ab"]
        with pytest.raises(motes.MotesError, match="--max-jobs"):
            client.submit("fit", MEAN, rows(1))
        assert client.submit("fit", NILE, NILE_DATA, request_id="a", **ENDLESS).id == jobs[0].id
        jobs[0].cancel()
        client.submit("fit", MEAN, rows(1))


def test_open_streams_of_both_kinds_count_together(tmp_path):
    with Server(tmp_path, "--max-streams=2") as server, motes.Client(server.address) as client:
        job = client.submit("fit", NILE, NILE_DATA, **ENDLESS)
        path = f"/v1/jobs/{job.id}/events"
        with server.open(path), contextlib.closing(job.watch()) as events:
            next(events)
            assert "--max-streams" in server.call(path, status=429)["error"]["message"]
            with pytest.raises(motes.MotesError, match="--max-streams"):
                next(job.watch())
        eventually(lambda: server.open(path).status == 200)


def test_request_rate(tmp_path):
    with Server(tmp_path, "--max-request-rate=3") as server, motes.Client(server.address) as client:
        with pytest.raises(motes.MotesError, match="--max-request-rate"):
            for _ in range(1000):
                client.list()
        eventually(lambda: server.open("/v1/jobs").status == 200)


SLOW_FIT = "param m ~ normal(0, 1)\n" + drift(1e-7).replace("normal(x, 1)", "normal(x + m, 1)")
ENDLESS_JOBS = [
    ("filter", birth_and_death(4e6), {"particles": 100_000}),
    ("simulate", birth_and_death(4e6), {}),
    *(("filter", drift(1e-7), {"method": m}) for m in ("bootstrap", "auxiliary", "sqmc", "enkf")),
    ("smooth", drift(1e-7), {"method": "fixed-lag"}),
    *(("fit", SLOW_FIT, {"particles": 1000, "method": m}) for m in ("pmmh", "smc2", "liu-west")),
    *(("fit", SLOW_FIT, {"method": m}) for m in ("pmmh", "pmc", "importance")),
    *(("maximize", SLOW_FIT, {"method": m}) for m in ("search", "if2")),
]


def test_no_model_holds_a_worker_against_cancellation(server, client):
    for kind, model, settings in ENDLESS_JOBS:
        job = client.submit(kind, model, rows(9), **settings)
        next(event for event in job.watch() if event.HasField("progress"))
        eventually(lambda: server.metric("motes_workers_busy") > 0)
        job.cancel()
        eventually(lambda: server.metric("motes_workers_busy") == 0)

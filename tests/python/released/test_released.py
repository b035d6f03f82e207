"""What an earlier release stored still opens and goes on, and its names are still there."""

import contextlib
import gzip
import json
import re

import pytest
from cluster import Postgres
from record import RELEASED, held
from serving import BIN, Server, run
from walk import Exact, rows

import motes
from motes import plots

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

FORMATS = sorted(path.name.split(".")[0] for path in RELEASED.glob("format-*.json.gz"))
TEN, TWELVE = Exact(10), Exact(12)


def unpacked(name):
    return gzip.decompress((RELEASED / f"{name}.gz").read_bytes())


@pytest.fixture(scope="module", params=[(f, d) for f in FORMATS for d in ("sqlite", "postgres")])
def store(request, tmp_path_factory):
    name, database = request.param
    directory, url = tmp_path_factory.mktemp("released"), None
    with contextlib.ExitStack() as stack:
        if database == "sqlite":
            (directory / "store.db").write_bytes(unpacked(f"{name}.db"))
        else:
            url = stack.enter_context(Postgres()).url
            run("psql", "--set=ON_ERROR_STOP=1", url, input=unpacked(f"{name}.sql").decode())
        server = stack.enter_context(Server(directory, store=url))
        client = stack.enter_context(motes.Client(server.address))
        yield server, client, json.loads(unpacked(f"{name}.json"))[database]


def same_but_for_new_fields(new, old):
    if isinstance(old, dict):
        return all(same_but_for_new_fields(new.get(key), value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(same_but_for_new_fields, new, old))
    return new == old


def expect_posterior(result, exact, least_ess):
    m = result.message.parameters["m"]
    assert m.mean == pytest.approx(exact.mean, abs=4 * exact.sd / least_ess**0.5)
    assert m.sd == pytest.approx(exact.sd, rel=4 / (2 * least_ess) ** 0.5)


def test_there_is_a_format():
    assert "format-1" in FORMATS


def test_finished_jobs_are_whole_and_go_on(store):
    server, client, contents = store
    for name, job in contents["finished"].items():
        assert same_but_for_new_fields(held(server, job["id"]), job), name
    ids = {name: job["id"] for name, job in contents["finished"].items()}

    # The forecast's sd is about 1.5, and it starts from 100 draws of chains worth half as many.
    future = client.forecast(ids["fit"], rows=1, seed=1).message.states["x"].mean[0]
    assert future == pytest.approx(TEN.states(TEN.mean)[-1] + TEN.mean, abs=4 * 1.5 / 50**0.5)
    expect_posterior(client.extend(ids["fit"], target_ess=400), TEN, 400)

    # A filter of 2,000 particles has errors of about 0.025 in a mean, and 0.08 in the likelihood.
    for name, scale in {"open kalman": 1e-9, "open filter": 1}.items():
        client.append(ids[name], rows(10, 12))
        result = client.result(ids[name]).message
        assert result.log_likelihood == pytest.approx(TWELVE.log_likelihood(0.5), abs=0.32 * scale)
        assert result.states["x"].mean[11] == pytest.approx(TWELVE.states(0.5)[11], abs=0.1 * scale)
    client.append(ids["open smc2"], rows(10, 12))
    expect_posterior(client.result(ids["open smc2"]), TWELVE, 100)


def test_a_job_keeps_its_calendar_labels_and_files(store):
    _, client, contents = store
    if "open with files" not in contents["finished"]:
        pytest.skip("the format is older than named files")
    more = client.append(
        contents["finished"]["open with files"]["id"], "month,town,y\n2020-03,b,4\n"
    )
    assert more.labels == {"town": ["a", "b"]}
    assert more.message.states["x[2]"].mean == pytest.approx([3])
    assert more.message.states["z[2]"].mean == pytest.approx([3 * 5 * 3])


def test_running_jobs_resume(store):
    _, client, contents = store
    results = {name: client.result(job) for name, job in contents["running"].items()}
    for job in contents["running"].values():
        numbers = [event.number for event in client.watch(job)]
        assert numbers == [*range(1, len(numbers) + 1)]

    likelihood = results.pop("likelihood").message
    error = likelihood.log_likelihood_standard_error
    assert likelihood.log_likelihood == pytest.approx(TEN.log_likelihood(0.5), abs=4 * error)
    # These rest on at least 1,000 and 500 effective draws.
    filtered = [Exact(count).states(0.5)[-1] for count in range(1, 11)]
    assert results.pop("filter").message.states["x"].mean == pytest.approx(filtered, abs=0.1)
    smoothed = [*TEN.states(0.5)]
    assert results.pop("smooth").message.states["x"].mean == pytest.approx(smoothed, abs=0.15)
    estimate = results.pop("maximize").message.parameters["m"].estimate
    assert estimate == pytest.approx(TEN.estimate, abs=TEN.sd / 4)
    for result in results.values():
        expect_posterior(result, TEN, 100)


def names():
    def flags(*command):
        found = re.findall(r"^ {1,8}(?:-h, ?)?(--[a-z-]+)", run(*command, "--help"), re.MULTILINE)
        return [" ".join([command[0].name, *command[1:], flag]) for flag in found]

    listing = run(BIN / "motes", "--help").partition("Commands:")[2]
    for command in re.findall(r"^  ([a-z]+)  ", listing, re.MULTILINE):
        yield from flags(BIN / "motes", command)
    yield from flags(BIN / "motes-server")
    yield from (f"motes.plots.{name}" for name in plots.__all__)
    for name in motes.__all__:
        yield f"motes.{name}"
        members = vars(getattr(motes, name))
        yield from (f"motes.{name}.{each}" for each in members if not each.startswith("_"))


def test_no_released_name_is_gone():
    released = (RELEASED / "names.txt").read_text().splitlines()
    assert released
    assert set(released) - set(names()) == set()

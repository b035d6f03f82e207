"""The results that release 1.0 lost, when an extension or an append was stopped, come back."""

import contextlib
import json

import pytest
from cluster import Postgres
from record import held
from record_stopped import EXTENDED
from serving import Server, run
from test_released import TEN, TWELVE, expect_posterior, unpacked
from walk import rows

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def store(request, tmp_path_factory):
    directory, url = tmp_path_factory.mktemp("stopped"), None
    with contextlib.ExitStack() as stack:
        if request.param == "sqlite":
            (directory / "store.db").write_bytes(unpacked("stopped-1.db"))
        else:
            url = stack.enter_context(Postgres()).url
            run("psql", "--set=ON_ERROR_STOP=1", url, input=unpacked("stopped-1.sql").decode())
        server = stack.enter_context(Server(directory, store=url))
        client = stack.enter_context(motes.Client(server.address))
        contents = json.loads(unpacked("stopped-1.json"))[request.param]
        client.cancel(contents["still running"]["id"])
        yield server, client, contents


def logged(job, kind):
    return [event[kind] for event in job["events"] if kind in event]


@pytest.mark.parametrize("name", EXTENDED)
def test_chains_keep_their_draws_and_go_on(store, name):
    server, client, contents = store
    old = contents[name]
    new = held(server, old["id"])
    assert logged(new, "draws") == logged(old, "draws")
    before, after = old["result"], new["result"]
    assert after["parameters"]["m"] == pytest.approx(before["parameters"]["m"])
    assert after.get("effects") == before.get("effects")
    assert after["acceptance_rate"] == pytest.approx(before["acceptance_rate"])
    for field in (
        "iterations",
        "warmup",
        "converged",
        "target_ess",
        "max_iterations",
        "state_draws",
    ):
        assert after["fit"].get(field) == before["fit"].get(field), field
    assert after["provenance"].get("extensions") == before["provenance"].get("extensions")
    # The states are drawn again. Their sds are below 1, and each mean rests on 50 paths or more.
    error = (2 / 50) ** 0.5
    assert after["states"]["x"]["mean"] == pytest.approx(
        before["states"]["x"]["mean"], abs=4 * error
    )
    assert client.forecast(old["id"], rows=1, seed=1).message.states["x"].mean

    extended = client.extend(old["id"], target_ess=300)
    draws = extended.draws
    assert len(draws) == 2 * extended.message.fit.iterations
    assert not draws.duplicated(["chain", "iteration"]).any()
    if name != "effects":
        expect_posterior(extended, TEN, 300)


def test_a_filter_is_as_it_was_and_takes_rows(store):
    server, client, contents = store
    old = contents["filter"]
    before, after = old["result"], held(server, old["id"])["result"]
    assert after["states"] == before["states"]
    assert after["log_likelihood"] == before["log_likelihood"]
    assert "appended" not in after["provenance"]
    client.append(old["id"], rows(10, 12))
    # With 500 particles the error is about 0.16.
    found = client.result(old["id"]).log_likelihood
    assert found == pytest.approx(TWELVE.log_likelihood(0.5), abs=4 * 0.16)


def test_smc2_runs_again_on_its_earlier_rows(store):
    server, client, contents = store
    old = contents["smc2"]
    new = held(server, old["id"])
    assert new["result"]["times"] == old["result"]["times"]
    result = client.result(old["id"])
    assert not result.draws.duplicated(["chain", "iteration"]).any()
    expect_posterior(result, TEN, 100)
    client.append(old["id"], rows(10, 12))
    expect_posterior(client.result(old["id"]), TWELVE, 100)

"""Job files of each format still open and go on. They are of the first ten rows."""

import pytest
from record import RELEASED
from walk import VALUES, WALK, Exact, rows

import motes

pytestmark = pytest.mark.filterwarnings("ignore::motes.MotesWarning")

TEN = Exact(10)


def files(kind):
    found = sorted(RELEASED.glob(f"{kind}-*.motes"))
    assert found
    return pytest.mark.parametrize("path", found, ids=lambda path: path.stem)


@files("fit")
def test_a_fit(client, path):
    for result in (motes.load(path), client.import_job(path).result()):
        m = result.parameters.loc["m"]
        assert m["mean"] == pytest.approx(TEN.mean, abs=4 * m["mcse"])
        assert result.draws["m"].mean() == pytest.approx(m["mean"])
        assert list(result.data["value"]) == list(VALUES[:10])
    # Each has over 100 effective draws, and these sds are below 1.5.
    ahead = client.forecast(path, rows=1, seed=1).states["mean"][0]
    assert ahead == pytest.approx(TEN.states(TEN.mean)[-1] + TEN.mean, abs=4 * 0.15)
    predicted = client.predict(path, seed=1).observations["mean"].to_numpy()
    assert predicted == pytest.approx(TEN.states(TEN.mean), abs=4 * 0.15)
    m = client.fit(WALK, rows(0, 12), warm=path, seed=1).parameters.loc["m"]
    assert m["mean"] == pytest.approx(Exact(12).mean, abs=4 * m["mcse"])


@files("maximum")
def test_a_maximum(client, path):
    ahead = client.forecast(path, rows=1, seed=1).states["mean"][0]
    assert ahead == pytest.approx(TEN.states(TEN.estimate)[-1] + TEN.estimate, abs=4 * 0.015)


@files("filter")
def test_a_filter(client, path):
    job = client.import_job(path)
    job.append(rows(10, 12))
    exact = Exact(12).log_likelihood(0.5)
    # The particle filter's error is about 0.1.
    error = 1e-9 if "kalman" in path.name else 0.4
    assert job.result().log_likelihood == pytest.approx(exact, abs=error)

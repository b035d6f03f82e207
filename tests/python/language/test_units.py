"""The block filter on coupled units, and the likelihood of each unit and group."""

import numpy as np
import pandas as pd
import pytest
from helping import command, csv, error_of, means, sds
from test_gallery import job


def ring(units, coupling="const g = 0.05"):
    return f"""time day
        index site[{units}]
        param a ~ uniform(-1, 1)
        {coupling}
        initial {{ for i in 1:{units} {{ x[i] ~ normal(0, 1) }} }}
        transition {{
          for i in 1:{units} {{ x[t, i] ~ normal(a * x[t-1, i] + g * x[t-1, 1 + i % {units}], 1) }}
        }}
        observation {{ y ~ normal(x, 1) }}"""


def walk(units, rows, a=0.6, g=0.05):
    random = np.random.default_rng(1)
    x, ys = random.normal(size=units), []
    for _ in range(rows):
        x = a * x + g * np.roll(x, -1) + random.normal(size=units)
        ys.append(x + random.normal(size=units))
    return np.array(ys)


def long(ys):
    rows, units = ys.shape
    sites = [f"s{unit:02}" for unit in range(units)]
    return csv(day=np.repeat(np.arange(1, rows + 1), units), site=sites * rows, y=ys.ravel())


AT = {"set": {"a": 0.6}, "seed": 1}


@pytest.mark.parametrize("block_size", [1, 2, 7])
def test_sixty_weakly_coupled_units_match_kalman(client, block_size):
    model, data = ring(60), long(walk(60, 30))
    exact = client.filter(model, data, method="kalman", **AT)
    particles = 100_000 if block_size == 7 else 20_000
    block = client.filter(
        model, data, method="block", block_size=block_size, particles=particles, **AT
    )
    assert block.message.accuracy == "approximate" and "approximate" in block.warnings[0]
    # A thousandth for each observation.
    assert block.log_likelihood == pytest.approx(exact.log_likelihood, abs=1.8)
    for name in ("x[1]", "x[30]", "x[60]"):
        off = (means(block, name) - means(exact, name)) / sds(exact, name)
        assert np.sqrt(np.mean(off**2)) < 0.05
        assert np.mean(sds(block, name) / sds(exact, name)) == pytest.approx(1, abs=0.02)
    parts = block.message.unit_log_likelihoods
    assert len(parts) == 60 and sum(parts.values()) == pytest.approx(block.log_likelihood)


def test_uncoupled_units_have_their_own_likelihoods(client):
    ys = walk(5, 25, g=0)
    settings = {"method": "block", "particles": 20_000, "replicates": 4}
    block = client.likelihood(ring(5, "const g = 0"), long(ys), **settings, **AT).message
    for unit in range(5):
        alone = client.likelihood(
            ring(1, "const g = 0"), long(ys[:, [unit]]), method="kalman", **AT
        )
        found = block.unit_log_likelihoods[f"s{unit:02}"]
        assert found == pytest.approx(alone.log_likelihood, abs=0.15)


def test_a_collapsed_filter_suggests_blocks(client):
    model = ring(60).replace("y ~ normal(x, 1)", "y ~ laplace(x, 1)")
    result = client.filter(model, long(walk(60, 10)), **AT)
    assert any("block" in warning for warning in result.warnings)


def test_a_model_without_units_is_told_why(client):
    tied = ring(3).replace("transition {", "transition { z[t] ~ normal(0, 1)")
    tied = tied.replace("initial {", "initial { z = 0;")
    refusal = error_of(client.filter, tied, long(walk(3, 4)), method="block", **AT)
    assert "line 6" in refusal and "'z'" in refusal
    refusal = error_of(
        client.filter, ring(3), long(walk(3, 4)), method="block", block_index="town", **AT
    )
    assert "town" in refusal
    assert "block" in error_of(client.filter, ring(3), long(walk(3, 4)), block_size=2, **AT)


def test_the_iterated_form_finds_the_coupling(client):
    model, data = ring(30, "param g ~ uniform(-0.3, 0.3)"), long(walk(30, 60, g=0.1))
    exact = client.maximize(model, data, seed=1).message
    block = client.maximize(model, data, filter="block", seed=1).message
    assert block.accuracy == "approximate"
    for name, known in exact.parameters.items():
        assert block.parameters[name].estimate == pytest.approx(
            known.estimate, abs=known.standard_error
        )


def test_parameters_may_differ_by_unit(client):
    model = ring(12).replace("param a ", "param a[site] ").replace("(a *", "(a[i] *")
    data = long(walk(12, 150, a=np.linspace(0.2, 0.85, 12)))
    exact = client.maximize(model, data, seed=1).message
    block = client.maximize(model, data, method="if2", filter="block", seed=1).message
    for name, known in exact.parameters.items():
        assert block.parameters[name].estimate == pytest.approx(
            known.estimate, abs=known.standard_error
        )


GROUPED = """group id
    initial { x ~ normal(0, 1) }
    transition { x[t] ~ normal(0.5 * x[t-1], 1) }
    observation { y ~ normal(x, 1) }"""


@pytest.mark.parametrize("kind", ["filter", "likelihood"])
def test_each_group_has_its_likelihood(client, kind):
    series = {"p": [0.5, 1.0, -0.3], "q": [2.0], "r": [-1.0, 0.2]}
    data = csv(id=[key for key in series for _ in series[key]], y=sum(series.values(), []))
    whole = getattr(client, kind)(GROUPED, data, method="kalman").message
    for key, y in series.items():
        alone = client.likelihood(GROUPED, csv(id=[key] * len(y), y=y), method="kalman")
        assert whole.group_log_likelihoods[key] == pytest.approx(alone.log_likelihood)


def test_the_command_prints_the_units(server, tmp_path):
    (tmp_path / "ring.ssm").write_text(ring(3))
    (tmp_path / "ring.csv").write_text(long(walk(3, 5)))
    words = [
        "likelihood",
        "ring.ssm",
        "ring.csv",
        "--method=block",
        "--block-size=2",
        "--set=a=0.6",
    ]
    assert "s02" in command(server, *words, "--block-index=site", cwd=tmp_path)


def towns(days, names=None):
    """The first days of the gallery's towns, or of some of them."""
    settings = job("towns")
    data, estimates = pd.read_csv(settings["data"]), pd.read_csv(settings["files"]["estimates"])
    travel = pd.read_csv(settings["files"]["travel"], index_col=0)
    names = names or list(estimates["town"])
    return settings | {
        "model": settings["model"].read_text().replace("town[20]", f"town[{len(names)}]"),
        "data": data[(data["day"] <= days) & data["town"].isin(names)],
        "files": {
            "estimates": estimates[estimates["town"].isin(names)],
            "travel": travel.loc[names, names].reset_index(),
        },
    }


def test_uncoupled_towns_match_their_own_filters(client):
    size = {"particles": 2000, "replicates": 4}
    block = client.likelihood(**towns(365), method="block", **size).message
    squares = []
    for name, found in block.unit_log_likelihoods.items():
        alone = client.likelihood(**towns(365, [name]), **size).message
        squares.append(
            (found - alone.log_likelihood) ** 2
            / (2 * alone.log_likelihood_standard_error**2 + 0.01)
        )
    # The median of a squared t with 3 degrees of freedom is 0.59.
    assert len(squares) == 20 and np.median(squares) < 3


@pytest.mark.slow
def test_the_coupling_of_towns_is_recovered(client):
    settings = towns(2 * 365) | {"set": {"g": 400}}
    simulated = client.simulate(**settings).simulated
    result = client.maximize(**settings | {"data": simulated, "set": {}}, filter="block").message
    g = result.parameters["g"]
    assert g.estimate == pytest.approx(400, abs=3 * g.standard_error)
    assert g.standard_error < 100

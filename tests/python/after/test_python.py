"""The Python package as a newcomer meets it."""

import os
import sys

import numpy as np
import pandas as pd
import pytest
from known import DRIFT, Y
from matplotlib import pyplot
from scipy import stats
from serving import BIN, MEAN, ROOT, run

from motes import plots

AT_T = "observation { y ~ normal(t, 1) }"


def test_the_plain_verbs_have_a_private_server_that_remembers(tmp_path):
    variables = {"XDG_STATE_HOME": str(tmp_path), "PYTHONPATH": str(ROOT / "client/python/src")}
    variables |= {"PATH": f"{BIN}:{os.environ['PATH']}", "MOTES_SERVER": ""}

    def python(text):
        return run(sys.executable, "-B", "-c", f"import motes\n{text}", env=os.environ | variables)

    job = python(f"print(motes.fit({MEAN!r}, {{'y': [1, 2, 3]}}).job_id)").strip()
    later = f"""client = motes.default_client()
print(motes.forecast({job!r}, rows=1).observations["sd"][0])
print(len(motes.Client.local(store=True).list()))
try:
    motes.Client(client.address).list()
except motes.MotesError as error:
    print(error.code)"""
    sd, in_second_store, stranger = python(later).split()
    assert float(sd) == pytest.approx(1.25**0.5, rel=0.05)
    assert (in_second_store, stranger) == ("0", "UNAUTHENTICATED")


@pytest.mark.parametrize(
    ("index", "unit", "first", "second"),
    [
        (
            pd.period_range("2001Q1", periods=2, freq="Q-MAR"),
            "quarters",
            "2000-04-01",
            "2000-07-01",
        ),
        (
            pd.period_range("2001Q1", periods=2, freq="Q-NOV"),
            "quarters",
            "2000-12-01",
            "2001-03-01",
        ),
        (pd.period_range("2001Q1", periods=2, freq="Q"), "quarters", "2001-01-01", "2001-04-01"),
        (pd.period_range("2001-12", periods=2, freq="M"), "months", "2001-12-01", "2002-01-01"),
        (pd.period_range("2024-01-03", periods=2, freq="W"), "weeks", "2024-01-01", "2024-01-08"),
        (
            pd.period_range("2024-01-03", periods=2, freq="h"),
            "hours",
            "2024-01-03",
            "2024-01-03 01:00",
        ),
        (pd.date_range("2024-02-29", periods=2), "days", "2024-02-29", "2024-03-01"),
    ],
)
def test_a_series_keeps_its_dates(client, index, unit, first, second):
    result = client.filter(
        f"time when in {unit}\n{AT_T}\noutput now = t", pd.Series([1.0, 2.0], index)
    )
    assert list(result.states["when"]) == [pd.Timestamp(first), pd.Timestamp(second)]
    assert result.log_likelihood == pytest.approx(2 * stats.norm.logpdf(0))


@pytest.mark.parametrize(("unit", "y"), [(" in hours", [12, 36]), ("", [0.5, 1.5])])
def test_lengths_of_time_count_the_models_unit(client, unit, y):
    ages = pd.to_timedelta([12, 36], unit="h")
    for data in (
        pd.Series(y, ages),
        pd.DataFrame({"age": ages, "y": y}),
        {"age": ages.values, "y": y},
    ):
        result = client.likelihood(f"time age{unit}\n{AT_T}", data)
        assert result.log_likelihood == pytest.approx(2 * stats.norm.logpdf(0))


def test_a_notebook_shows_names_as_text(client):
    model = "index town[2]\ntime t\nparam m[town] ~ normal(0, 1)\nobservation { y ~ normal(m, 1) }"
    page = client.fit(model, {"t": [1, 1], "town": ["<b>", "x"], "y": [1, 2]}, seed=1)._repr_html_()
    assert "converged" in page and "m[&lt;b&gt;]" in page and "<b>" not in page


def lines(figure, panel=0):
    found = {line.get_label(): line.get_ydata() for line in figure.axes[panel].get_lines()}
    figure.canvas.draw()
    pyplot.close(figure)
    return {label: list(values) for label, values in found.items()}


def test_plots_show_the_data_and_the_results_numbers(client):
    fit = client.fit(DRIFT, {"y": Y[:7]}, seed=1)
    assert lines(plots.bands(fit), 1) == {"data": list(Y[:7])}
    scored = client.forecast(fit, {"y": Y[7:]}, score=True, seed=1)
    flat = client.forecast(fit, rows=3, set={"m": 0}, seed=1)
    assert lines(plots.forecast({"usual": scored, "flat": flat}, history=4)) == {
        "usual": list(scored.observations["median"]),
        "flat": list(flat.observations["median"]),
        "data": list(Y[3:7]),
        "held out": list(Y[7:]),
    }
    checked = plots.predictive(client.predict(fit, seed=1))
    assert sum(bar.get_height() for bar in checked.axes[1].patches) == 7
    assert lines(checked)["data"] == list(Y[:7])
    tested = client.backtest(DRIFT, {"y": Y}, rows=2, origins=3, seed=1)
    assert lines(plots.scores(tested))["CRPS"] == pytest.approx(
        list(tested.scores_by_horizon["crps"])
    )
    assert lines(plots.forecast(tested))["data"] == list(Y)
    both = client.fit("param b ~ normal(0, 1)\n" + DRIFT.replace("(x, 1)", "(x + b, 1)"), {"y": Y})
    assert np.isin(*lines(plots.pairs(both), 2).values(), both.draws["m"]).all()

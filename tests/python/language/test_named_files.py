"""Tables, inputs with times of their own, and indices over long data."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helping import command, csv, error_of, means, normal_log_density, path
from serving import Server

import motes

TOWNS = """time day
index town[2]
table(from = census) size[town]
table links[town, town]
input(from = weather) rain[town]
param b ~ normal(0, 1)
let twice = 2 * b
initial { x = size }
transition { x[t] = links * x[t-1] + b * rain }
observation { y ~ normal(x, 1) }"""
DATA = "day,town,y\n1,Ayr,20\n1,Bath,31\n2,Bath,33\n3,Ayr,34\n3,Bath,35\n"
FILES = {
    "census": "town,size\nBath,20\nAyr,10\n",
    "links": ",Bath,Ayr\nBath,1,0.5\nAyr,1,0\n",
    "weather": "day,town,rain\n0,Bath,2\n0,Ayr,1\n3,Ayr,5\n3,Bath,7\n",
}
AT = {"set": {"b": 1}, "method": "kalman"}


def by_hand(rain):
    x, states = np.array([10.0, 20.0]), []
    for today in rain:
        x = np.array([[0, 1], [0.5, 1]]) @ x + today
        states.append(x)
    return np.array(states)


STATES = by_hand([[1, 2], [1, 2], [5, 7]])


def test_files_are_matched_by_label(client):
    result = client.filter(TOWNS, DATA, files=FILES, **AT)
    assert np.c_[means(result, "x[1]"), means(result, "x[2]")] == pytest.approx(STATES)
    expected = normal_log_density([20, 31, 33, 34, 35], np.delete(STATES.ravel(), 2), np.eye(5))
    assert result.log_likelihood == pytest.approx(expected)
    assert result.labels == {"town": ["Ayr", "Bath"]}
    assert list(result.states["labelled"].unique()) == ["x[Ayr]", "x[Bath]"]


@pytest.mark.parametrize(
    "links",
    [
        "0,1\n0.5,1\n",
        "0 1\n0.5 1\n",
        "Links between towns\n\n0,1\n0.5,1\n",
        np.array([[0, 1], [0.5, 1]]),
        pd.DataFrame({"Ayr": [0.5, 0], "Bath": [1, 1]}, index=["Bath", "Ayr"]),
        "Ayr,Bath\n0,1\n0.5,1\n",
        "Bath,1,0.5\nAyr,1,0\n",
        "from,Bath,Ayr\nAyr,1,0\nBath,1,0.5\n",
        '"","Ayr","Bath"\n"Ayr",0,1\n"Bath",0.5,1\n',
        pd.DataFrame({"town": ["Ayr", "Bath"], "Bath": [1, 1], "Ayr": [0, 0.5]}),
    ],
)
def test_a_matrix_may_have_labels_on_either_side(client, links):
    result = client.filter(TOWNS, DATA, files=FILES | {"links": links}, **AT)
    assert means(result, "x[2]") == pytest.approx(STATES[:, 1])


@pytest.mark.parametrize(
    "change, words",
    [
        ({"census": None}, ["line 3", "--with census=FILE"]),
        ({"cenus": "a\n1\n"}, ["no file named 'cenus'", "'census'"]),
        ({"census": "town,size\nAyr,10\n"}, ["'census'", "no row for the label 'Bath'"]),
        ({"census": "town,size\nAyr,10\nBth,2\n"}, ["'Bth' is not a label", "'Bath'"]),
        ({"census": "town,size\nAyr,10\nAyr,2\nBath,1\n"}, ["row 2", "repeats a label"]),
        ({"census": "town,size\nAyr,10\nBath,\n"}, ["row 2", "no value"]),
        ({"links": "1,2,3\n4,5,6\n7,8,9\n1,1,1\n"}, ["'links'", "line 4", "2 by 2", "4 rows of 3"]),
        ({"weather": "day,rain\n0,1\n1,1\n"}, ["'rain[1]' (line 5)", "ends at 1"]),
        ({"weather": "day,town,rain\n0,Ayr,1\n"}, ["no value of 'rain[Bath]'"]),
        ({"weather": "day,rain\n2020-01-01,1\n"}, ["its times are dates"]),
    ],
)
def test_mistakes_are_located(client, change, words):
    files = {name: file for name, file in (FILES | change).items() if file is not None}
    error = error_of(client.filter, TOWNS, DATA, files=files, **AT)
    assert [word for word in words if word not in error] == [], error


def test_data_with_too_many_labels_says_what_to_declare(client):
    assert "index town[3]" in error_of(client.check, TOWNS, DATA + "3,Cork,1\n", files=FILES)


def test_a_check_lists_the_files(client):
    assert list(client.check(TOWNS).model.files) == ["census", "links", "weather"]
    columns = client.check(TOWNS, DATA, files=FILES).data.columns
    assert [(c.file, c.max) for c in columns if c.name == "rain[2]"] == [("weather", 7)]


def test_a_renaming_finds_the_file_that_has_the_column(client):
    data = motes.Data(DATA.replace("day", "when"), columns={"size": "people", "day": "when"})
    files = FILES | {"census": FILES["census"].replace("size", "people")}
    assert means(client.filter(TOWNS, data, files=files, **AT), "x[1]") == pytest.approx(
        STATES[:, 0]
    )


def test_appends_and_forecasts_keep_the_files_across_a_restart(tmp_path):
    with Server(tmp_path) as server, motes.Client(server.address) as client:
        job = client.filter(TOWNS, DATA, files=FILES, **AT).job_id
    with Server(tmp_path) as server, motes.Client(server.address) as client:
        expected = by_hand([[1, 2], [1, 2], [5, 7], [5, 7], [0, 9], [0, 9], [3, 3]])
        later = {"weather": "day,town,rain\n5,Ayr,0\n5,Bath,9\n"}
        more = client.append(job, "day,town,y\n4,Bath,1\n5,Bath,2\n", files=later)
        assert means(more, "x[2]") == pytest.approx(expected[3:5, 1])
        assert client.result(job).message.provenance.appended_files[0].name == "weather"
        future = client.forecast(job, rows=2, files={"weather": "day,rain\n7,3\n"}, particles=4)
        assert means(future, "x[1]") == pytest.approx(expected[5:, 0])
        assert future.labelled("y[2]") == "y[Bath]"
        assert "ends at 5" in error_of(client.forecast, job, rows=9)
        changed = {"census": "town,size\nAyr,1\nBath,2\n"}
        assert "is a constant" in error_of(
            client.append, job, "day,town,y\n6,Ayr,1\n", files=changed
        )
        assert "not a label" in error_of(client.append, job, "day,town,y\n6,Cork,1\n")


def test_a_fit_gives_derived_values_and_can_be_compared_and_forecast(client):
    fit = client.fit(TOWNS, DATA, files=FILES, seed=1)
    assert fit.derived.loc["twice", "mean"] == pytest.approx(2 * fit.draws["b"].mean())
    assert fit.derived.loc["twice", "sd"] == pytest.approx(2 * fit.draws["b"].std())
    other = client.fit(TOWNS, DATA, files=FILES, method="smc2", seed=1)
    assert other.derived.loc["twice", "mean"] == pytest.approx(2 * other.draws["b"].mean())
    evidence = client.compare(fit, other, seed=1).comparison["log_evidence"]
    assert evidence[0] == pytest.approx(evidence[1], abs=0.2)
    assert list(client.forecast(fit, rows=1).message.times) == [4]
    assert len(client.append(other, "day,town,y\n4,Ayr,40\n").message.times) == 1


def test_a_simulation_is_long_data_for_the_same_model(client):
    simulated = client.simulate(TOWNS, DATA, files=FILES, set={"b": 1}).simulated
    assert list(simulated.columns) == ["day", "town", "y"]
    assert list(simulated["town"]) == ["Ayr", "Bath"] * 3
    assert simulated["y"].to_numpy() == pytest.approx(STATES.ravel(), abs=6)
    alone = client.simulate(TOWNS, rows=3, files=FILES, set={"b": 1})
    assert (alone.labels, path(alone, "x[1]")[0]) == ({"town": ["Bath", "Ayr"]}, STATES[0, 1])


def test_the_command_line_takes_files_and_writes_labels(server, tmp_path):
    for name, text in {"m": TOWNS, "data": DATA, **FILES}.items():
        (tmp_path / name).write_text(text.replace("rain\n", "mm\n") if name == "weather" else text)
    flags = [f"--with={name}={name}" for name in FILES] + ["--column=weather.rain=mm", "--set=b=1"]
    printed = command(
        server, "filter", "m", "data", *flags, "--method=kalman", "--out=a", cwd=tmp_path
    )
    assert "x[Bath]" in printed and "x[Bath]" in (tmp_path / "a/states.csv").read_text()
    command(server, "simulate", "m", "data", *flags, "--out=b", cwd=tmp_path)
    simulated = pd.read_csv(io.StringIO((tmp_path / "b/simulated.csv").read_text()))
    assert list(simulated.columns) == ["day", "town", "y"] and len(simulated) == 6
    files = {
        "census": "census",
        "links": "links",
        "weather": {"file_name": "weather", "columns": {"rain": "mm"}},
    }
    spec = {"model": "m", "data": "data", "files": files, "filter": {}, **AT}
    (tmp_path / "job.json").write_text(json.dumps(spec))
    result = json.loads(command(server, "submit", tmp_path / "job.json", "--json"))
    assert result["states"]["x[2]"]["mean"] == pytest.approx(STATES[:, 1])


def area(options, method="ode"):
    return f"""time day
input({options}) u
initial(at = 0) {{ x = 0 }}
dynamics(method = {method}) {{ d(x) = u * dt }}
observation {{ y ~ normal(x, 1) }}"""


@pytest.mark.parametrize("method", ["ode", "exact", "euler, step = 5", "rk4, step = 5"])
def test_steps_are_cut_at_the_rows_of_a_covariate(client, method):
    files = {"side": csv(day=[0, 0.5, 2.25, 4], u=[1, 3, -2, 0])}
    result = client.filter(area("from = side", method), csv(day=[2, 4], y=[0, 0]), files=files)
    assert means(result, "x") == pytest.approx([5, 2.25])


def test_an_interpolated_input_is_a_straight_line_and_constant_beyond(client):
    files = {"side": csv(day=[0, 1, 3], u=[0, 2, 6])}
    result = client.filter(
        area("from = side, interpolate = linear"), csv(day=[2, 4], y=[0, 0]), files=files
    )
    assert means(result, "x") == pytest.approx([4, 15])
    own = client.filter(area("interpolate = linear"), csv(day=[0, 1, 3], u=[0, None, 6], y=[0] * 3))
    assert means(own, "x") == pytest.approx([0, 1, 9])


def test_a_covariate_may_differ_by_group_and_have_its_own_dates(client):
    model = (
        "group g\ntime day\ninput(from = side) u\noutput v = u\nobservation { y ~ normal(u, 1) }"
    )
    data = csv(g="aab", day=["2024-01-10", "2024-02-10", "2024-01-20"], y=[0] * 3)
    side = csv(
        g="baab", day=["2024-01-01", "2024-01-01", "2024-02-01", "2024-02-01"], u=[7, 1, 2, 8]
    )
    assert list(means(client.filter(model, data, files={"side": side}), "v")) == [1, 2, 7]


def test_an_empty_cell_takes_the_declared_value(client):
    job = client.filter(area("missing = 0"), csv(day=[0, 1, 2], u=[2, None, None], y=[0] * 3))
    assert means(job, "x") == pytest.approx([0, 2, 2])
    assert means(client.forecast(job, rows=2, particles=2), "x") == pytest.approx([2, 2])


@pytest.mark.parametrize(
    "file", ["w\n1.5\n3\n", "1.5\n3\n", "1.5,3\n", "[[1.5, 3]]\n", "a,value\np,1.5\nq,3\n"]
)
def test_a_vector_with_its_own_file_needs_no_name(client, file):
    model = "index a[2]\ntable w[a]\noutput x = w[2]\nobservation { y ~ normal(x, 1) }"
    assert list(means(client.filter(model, "y\n1\n", files={"w": file}), "x")) == [3]

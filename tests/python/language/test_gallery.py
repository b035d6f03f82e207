"""The published models of ../shared/gallery, as they are written there."""

import json
import math
import os

import numpy as np
import pytest
from helping import means, path, sds
from serving import ROOT

GALLERY = ROOT.parent / "shared/gallery"
if not GALLERY.exists() and "CI" not in os.environ:
    pytest.skip("../shared is not here", allow_module_level=True)
REFERENCE = json.loads((GALLERY / "reference.json").read_text())


def job(name, workaround=False):
    entry = REFERENCE[name]
    values = {key: x["mean"] for key, x in entry.get("posterior", {}).items()}
    files = {key: GALLERY / file for key, file in entry.get("with", {}).items()}
    return {
        "model": GALLERY / ("workarounds" if workaround else "") / f"{name}.ssm",
        "data": GALLERY / entry.get("data", f"{name}.csv"),
        "files": {} if workaround else files,
        "set": entry.get("at", values or entry.get("published_means")),
        "seed": 1,
    }


def test_every_model_has_an_entry():
    assert {model.stem for model in GALLERY.glob("*.ssm")} == set(REFERENCE)


@pytest.mark.parametrize("name", sorted(set(REFERENCE) - {"towns"}))
def test_the_model_runs_as_written(client, name):
    assert math.isfinite(client.likelihood(**job(name), particles=2000).log_likelihood)


@pytest.mark.parametrize("name", ["seatbelt", "sunspots", "factor"])
def test_the_exact_likelihood_is_that_of_statsmodels(client, name):
    result = client.likelihood(**job(name), method="kalman")
    assert result.log_likelihood == pytest.approx(REFERENCE[name]["log_likelihood"], abs=1e-6)
    assert result.warnings == []


def test_seatbelt_is_smoothed_as_by_statsmodels(client):
    result, entry = client.smooth(**job("seatbelt")), REFERENCE["seatbelt"]
    assert means(result, "level") == pytest.approx(entry["smoothed_mean"], abs=1e-5)
    assert sds(result, "level") == pytest.approx(entry["smoothed_sd"], abs=1e-5)


@pytest.mark.parametrize("method", ["ekf", "ukf"])
def test_tracking_is_smoothed_across_the_cut_in_the_angle(client, method):
    result, entry = client.smooth(**job("tracking"), method=method), REFERENCE["tracking"]
    off = (means(result, "x") - entry["smoothed_mean"]) / entry["smoothed_sd"]
    assert np.abs(off).max() < 0.05
    assert sds(result, "x") == pytest.approx(entry["smoothed_sd"], rel=0.01)
    assert result.log_likelihood == pytest.approx(entry["log_likelihood"], abs=0.2)


@pytest.mark.parametrize(
    "name, particles",
    [
        ("phenobarbital", 20000),
        ("london", 10000),
        ("dacca", 10000),
        ("blowflies", 20000),
        ("ricker", 20000),
    ],
)
def test_the_estimated_likelihood_is_the_reference(client, name, particles):
    result, entry = (
        client.likelihood(**job(name), particles=particles, replicates=6),
        REFERENCE[name],
    )
    error = math.hypot(result.message.log_likelihood_standard_error, entry["standard_error"])
    assert result.log_likelihood == pytest.approx(entry["log_likelihood"], abs=4 * error)


def test_age_groups_agrees_with_its_workaround(client):
    ours, theirs = (
        client.likelihood(**job("age_groups", workaround), particles=2000, replicates=8).message
        for workaround in (False, True)
    )
    error = math.hypot(ours.log_likelihood_standard_error, theirs.log_likelihood_standard_error)
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=4 * error)


@pytest.mark.parametrize("name", ["lynx_hare", "flu_ages"])
def test_an_ode_agrees_with_its_workaround(client, name):
    ours, theirs = (client.likelihood(**job(name, workaround)) for workaround in (False, True))
    assert ours.log_likelihood == pytest.approx(theirs.log_likelihood, abs=0.02)


@pytest.mark.parametrize("name, column", [("london", "cases"), ("towns", "cases[3]")])
def test_counts_are_simulated_as_whole_numbers(client, name, column):
    cases = path(client.simulate(**job(name)), column)
    assert (cases == cases.round()).all() and cases.min() >= 0 and cases.max() > 20


def test_bearings_are_simulated_as_angles(client):
    settings = job("tracking") | {"set": {"q": 0.3, "sd_r": 10, "sd_b": 2}}
    bearings = path(client.simulate(**settings), "bearing")
    assert np.abs(bearings).max() <= math.pi and bearings.min() < -2 and bearings.max() > 2

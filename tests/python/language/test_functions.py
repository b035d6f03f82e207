"""A model's own functions, linear algebra and splines."""

import math

import numpy as np
import pytest
from helping import csv, error_of, path
from scipy import interpolate, linalg

A = np.array([[0, 2, 1], [3, -1, 0.5], [1, 1, 4]])
S = A @ A.T


def value(client, expression, before=""):
    """With `one` as a constant, as a parameter, and as a number that each particle has."""
    values = []
    for one in ("const one = 1", "param one = 1", "initial { let u ~ uniform(0, 1); one = u < 2 }"):
        model = f"{before}\n{one}\noutput z = {expression}\nobservation {{ y ~ normal(0, 1) }}"
        result = client.filter(model, "y\n0\n", particles=5).message
        values.append(
            [result.states[name].mean[0] for name in result.names.states if name != "one"]
        )
    assert values[1:] == [pytest.approx(values[0], rel=1e-11, abs=1e-13)] * 2
    return values[0]


@pytest.mark.parametrize(
    "expression, expected",
    [
        ("concat([1, 2], 3 * one, 4:5)", [1, 2, 3, 4, 5]),
        (f"solve(one * {A.tolist()}, [1, 2, 3])", np.linalg.solve(A, [1, 2, 3])),
        (f"inverse(one * {A.tolist()})", np.linalg.inv(A)),
        (f"cholesky(one * {S.tolist()})", np.linalg.cholesky(S)),
        (f"matrix_exp(one * {A.tolist()})", linalg.expm(A)),
        (f"matrix_exp(-9 * one * {S.tolist()})", linalg.expm(-9 * S)),
        (
            "atan2([1, 1, -1, -0.2, 0, 3] * one, [2, -2, -2, 7, -1, 0])",
            np.arctan2([1, 1, -1, -0.2, 0, 3], [2, -2, -2, 7, -1, 0]),
        ),
        ("erf([-3, -0.4, 0, 0.9, 7] * one)", [math.erf(x) for x in (-3, -0.4, 0, 0.9, 7)]),
    ],
)
def test_a_built_in_function(client, expression, expected):
    assert value(client, expression) == pytest.approx(np.ravel(expected), rel=1e-10, abs=1e-13)


def splines(client, call, count, x):
    model = f"input x\noutput z = {call}\nobservation {{ y ~ normal(0, 1) }}"
    result = client.simulate(model, csv(x=x))
    return np.array([path(result, f"z[{k + 1}]") for k in range(count)]).T


def test_bsplines_are_those_of_scipy(client):
    x = np.linspace(2, 10, 33)
    expected = interpolate.BSpline.design_matrix(x, np.arange(-4, 17, 2.0), 3).toarray()
    assert splines(client, "bspline(x, 2, 10, 7)", 7, x) == pytest.approx(expected, abs=1e-12)


def test_periodic_bsplines_peak_in_turn_and_add_up_to_one(client):
    x = np.linspace(-13, 25, 77)
    bump = interpolate.BSpline.basis_element([-4, -2, 0, 2, 4], extrapolate=False)
    expected = np.nan_to_num(bump((x[:, None] - 2 * np.arange(6) + 6) % 12 - 6))
    assert splines(client, "periodic_bspline(x, 12, 6)", 6, x) == pytest.approx(expected, abs=1e-12)


def test_a_models_functions_take_vectors_and_hide_built_in_ones(client):
    functions = """function hill(x, k) = x / (x + k)
function exp(x) = x + 100
function clipped(x, top) { let y = min(hill(x, 1), top); return max(y, 0) }"""
    assert value(client, "concat(clipped([1, 9] * one, 0.7), exp(one))", functions) == [
        0.5,
        0.7,
        101,
    ]


@pytest.mark.parametrize(
    "text, words",
    [
        ("function f(x) = f(x - 1)\nlet a = f(1)", "itself"),
        ("function f(x) = x\nlet a = f(1, 2)", "model:2:"),
        ("function f(x) { let e ~ normal(x, 1); return e }\nlet a = f(1)", "model:1:"),
        ("let a = solve([[1, 2], [3, 4]], [1, 2, 3])", "model:1:"),
    ],
)
def test_a_misused_function_is_located(client, text, words):
    assert words in error_of(client.check, text + "\nobservation { y ~ normal(a, 1) }")

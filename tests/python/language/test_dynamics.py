"""The ODE solver, exact linear systems, flows, counters and events."""

import numpy as np
import pytest
from helping import csv, error_of, means, normal_log_density, path, sds
from scipy import integrate, linalg

TIMES = np.array([0.3, 1, 2.5, 6, 10])


def solve(client, start, equations, options="method = ode", times=TIMES, more="", **settings):
    model = f"""time day
{more}
initial(at = 0) {{ {start} }}
dynamics({options}) {{ {equations} }}
observation {{ obs ~ normal(0, 1) }}"""
    return client.filter(model, csv(day=times, obs=[0] * len(times)), **settings)


@pytest.mark.parametrize(
    "start, equations, expected",
    [
        ("x = 2", "d(x) = -0.7 * x * dt", 2 * np.exp(-0.7 * TIMES)),
        ("x = 0.01", "d(x) = x * (1 - x) * dt", 1 / (1 + 99 * np.exp(-TIMES))),
        ("x = 1; v = 0", "d(x) = v * dt; d(v) = -4 * x * dt", np.cos(2 * TIMES)),
        ("x = 1", "d(x) = x * cos(t) * dt", np.exp(np.sin(TIMES))),
        ("x = 0", "d(x) = (t > 1.7 and t < 1.71) * dt", 0.01 * (TIMES > 2)),
        ("x = 0", "d(x) = (t % 2 < 0.5) * dt", TIMES // 2 / 2 + np.minimum(TIMES % 2, 0.5)),
        ("x = 1", "d(x) = -1e6 * (x - cos(t)) * dt - sin(t) * dt", np.cos(TIMES)),
    ],
)
@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
def test_the_solver_meets_closed_forms(client, start, equations, expected, tolerance):
    result = solve(client, start, equations, f"method = ode, tolerance = {tolerance}")
    assert means(result, "x") == pytest.approx(expected, rel=30 * tolerance, abs=30 * tolerance)
    assert result.warnings == []


def test_the_solver_copes_with_robertsons_stiff_reactions(client):
    def slopes(t, z):
        first, second, third = 0.04 * z[0], 1e4 * z[1] * z[2], 3e7 * z[1] ** 2
        return [second - first, first - second - third, third]

    times = [0.4, 40, 4e3, 4e5]
    radau = integrate.solve_ivp(slopes, (0, 4e5), [1, 0, 0], "Radau", times, rtol=1e-10, atol=1e-16)
    equations = """d(a) = (1e4 * b * c - 0.04 * a) * dt
d(b) = (0.04 * a - 1e4 * b * c - 3e7 * b^2) * dt
d(c) = 3e7 * b^2 * dt"""
    result = solve(client, "a = 1; b = 0; c = 0", equations, times=times)
    for name, expected in zip("abc", radau.y, strict=True):
        assert means(result, name) == pytest.approx(expected, rel=1e-4)


def test_each_particle_is_solved_with_its_own_rate(client):
    more = "output off = abs(x - exp(-exp(k) * t))"
    result = solve(
        client,
        "k ~ normal(0, 4); x = 1",
        "d(x) = -exp(k) * x * dt",
        more=more,
        particles=700,
        seed=1,
    )
    assert max(result.message.states["off"].upper_95) < 1e-5
    assert result.warnings == []


def test_a_solution_that_blows_up_has_likelihood_zero_and_a_line(client):
    result = solve(client, "x = 1", "d(x) = x^2 * dt")
    assert (result.log_likelihood, result.message.zero_likelihood.line) == (-np.inf, 4)


@pytest.mark.parametrize("options", ["method = ode", "method = rk4, step = 0.02"])
def test_a_flow_moves_its_mean_amount(client, options):
    def slopes(t, z):
        return [-1.5 * z[0] * z[1] / 1000, 1.5 * z[0] * z[1] / 1000 - 0.5 * z[1]]

    s, i = integrate.solve_ivp(slopes, (0, 10), [990, 10], t_eval=TIMES, rtol=1e-11, atol=1e-11).y
    flows = "new: S -> I at 1.5 * S * I / 1000; I -> at 0.5 * I"
    result = solve(client, "S = 990; I = 10", flows, options)
    assert means(result, "I") == pytest.approx(i, rel=1e-5)
    assert means(result, "new") == pytest.approx(-np.diff(s, prepend=990), rel=1e-4)


def test_flows_on_vectors_go_element_by_element(client):
    start, flows = "A = [1000, 400]; B = [0, 0]", "A -> B at [0.1, 0.5] * A"
    result = solve(client, start, flows, "step = 0.5", particles=20000, seed=1)
    for name, count, rate in [("B[1]", 1000, 0.1), ("B[2]", 400, 0.5)]:
        p = 1 - np.exp(-rate * TIMES)
        sd = np.sqrt(count * p * (1 - p))
        assert np.abs((means(result, name) - count * p) / sd).max() < 4.5 / np.sqrt(20000)
        assert sds(result, name) == pytest.approx(sd, rel=0.03)


OSCILLATOR = """time day
param k = 2
initial(at = 0) { x = 1; v = 0 }
dynamics(method = exact) { d(x) = v * dt; d(v) = (0.3 - k * x - 0.4 * v) * dt + 0.6 * dW }
observation { y ~ normal(x, 0.5) }"""


def oscillator_moments():
    drift, noise = np.array([[0, 1], [-2, -0.4]]), np.diag([0, 0.36])
    rest, settled = np.array([0.15, 0]), linalg.solve_continuous_lyapunov(drift, -noise)
    flow = [linalg.expm(drift * t) for t in TIMES]
    variance = [settled - f @ settled @ f.T for f in flow]
    covariance = np.empty((5, 5))
    for i, j in zip(*np.tril_indices(5), strict=True):
        covariance[i, j] = covariance[j, i] = (
            linalg.expm(drift * (TIMES[i] - TIMES[j])) @ variance[j]
        )[0, 0]
    return np.array([(rest + f @ ([1, 0] - rest))[0] for f in flow]), covariance


@pytest.mark.parametrize("method, allowed", [("kalman", 1e-9), ("bootstrap", 0.02)])
def test_a_linear_sde_is_solved_exactly_over_uneven_gaps(client, method, allowed):
    y, (mean, covariance) = [0.8, 0.5, -0.6, 0.1, 0.9], oscillator_moments()
    particles = None if method == "kalman" else 200_000
    result = client.likelihood(
        OSCILLATOR, csv(day=TIMES, y=y), method=method, particles=particles, seed=1
    )
    expected = normal_log_density(y, mean, covariance + 0.25 * np.eye(5))
    assert result.log_likelihood == pytest.approx(expected, abs=allowed)


def test_a_nonlinear_system_is_refused_as_exact(client):
    error = error_of(client.check, OSCILLATOR.replace("k * x", "k * x^2"))
    assert "model:4:" in error and "ode" in error


@pytest.mark.parametrize("method", ["exact", "ode"])
def test_doses_enter_at_their_rows_in_the_order_of_the_file(client, method):
    model = f"""time hour
input(missing = 0) dose
initial {{ a = 0 }}
dynamics(method = {method}) {{ d(a) = -0.5 * a * dt }}
event {{ a = a + dose }}
observation {{ y ~ normal(a, 1) }}"""
    data = csv(hour=[0, 2, 2, 2, 3], dose=[10, None, 4, None, None], y=[None, 1, None, 1, 1])
    trough = 10 * np.exp(-1)
    expected = [10, trough, trough + 4, trough + 4, (trough + 4) * np.exp(-0.5)]
    job = client.filter(model, data)
    assert means(job, "a") == pytest.approx(expected, rel=1e-5)
    assert path(client.simulate(model, data), "a") == pytest.approx(expected, rel=1e-5)
    more = client.append(job, csv(hour=[3, 5], dose=[1, None], y=[None, 1]))
    assert means(more, "a") == pytest.approx((expected[-1] + 1) * np.exp([0, -1]), rel=1e-5)


@pytest.mark.parametrize(
    "when, times",
    [
        ("at = 2", [2]),
        ("at = [0.1, 2.5, 7]", [0.1, 2.5, 7]),
        ("at = 0.5, every = 3", [0.5, 3.5, 6.5, 9.5]),
    ],
)
@pytest.mark.parametrize("options", ["method = exact", "method = ode", "method = rk4, step = 0.07"])
def test_steps_are_cut_at_timed_events(client, when, times, options):
    result = solve(
        client, "x = 0", "d(x) = -0.3 * x * dt", options, more=f"event({when}) {{ x = x + 1 }}"
    )
    expected = sum(np.exp(-0.3 * (TIMES - time)) * (time <= TIMES) for time in times)
    assert means(result, "x") == pytest.approx(expected, rel=1e-5)


def test_an_event_may_draw_and_the_kalman_filter_follows_it(client):
    more = "event(at = [2, 7]) { x ~ normal(x + 1, 2) }"
    result = solve(client, "x = 0", "d(x) = 0 * dt", "method = exact", more=more, method="kalman")
    assert means(result, "x") == pytest.approx([0, 0, 1, 1, 2])
    assert sds(result, "x") == pytest.approx(np.sqrt([0, 0, 4, 4, 8]))


def test_a_counter_is_emptied_after_each_row_and_an_assignment_ends_each_step(client):
    equations = "d(total) = 2 * dt; d(x) = dt; x = min(x, 4)"
    result = solve(client, "x = 0", equations, "step = 0.1", more="counter total")
    assert means(result, "total") == pytest.approx(2 * np.diff(TIMES, prepend=0))
    assert means(result, "x") == pytest.approx(np.minimum(TIMES, 4))


def test_the_extended_filter_differentiates_through_the_solver(client):
    model = OSCILLATOR.replace(" + 0.6 * dW", "").replace(
        "x = 1; v = 0", "x ~ normal(1, 1); v ~ normal(0, 1)"
    )
    data = csv(day=TIMES, y=[0.8, 0.5, -0.6, 0.1, 0.9])
    exact = client.likelihood(model, data, method="kalman").log_likelihood
    solved = client.likelihood(model.replace("exact", "ode"), data, method="ekf").log_likelihood
    assert solved == pytest.approx(exact, abs=1e-4)


def test_gillespie_needs_a_step_for_an_interpolated_rate(client):
    model = """time day
input(interpolate = linear) u
initial { x = 0 }
dynamics(method = gillespie) { -> x at u }
observation { y ~ normal(x, 1) }"""
    data = csv(day=[0, 2], u=[0, 1000], y=[0, 0])
    assert "step = " in error_of(client.check, model)
    stepped = client.simulate(model.replace("gillespie", "gillespie, step = 0.001"), data, seed=1)
    assert path(stepped, "x")[1] == pytest.approx(1000, abs=4 * np.sqrt(1000))

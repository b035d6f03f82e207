"""Models whose answers are known."""

import numpy as np
from scipy import stats

DRIFT = """param m ~ normal(0, 1)
initial { x ~ normal(0, 1) }
transition { x[t] ~ normal(x[t-1] + m, 1) }
observation { y ~ normal(x, 1) }
"""
Y = np.array([0.4, 1.9, 1.1, 3.2, 3.0, 4.4, 4.1, 6.3, 5.2, 7.0])

GROUPS = """group id
param m ~ normal(0, 1)
let twice = 2 * m
effect u ~ normal(m, 1)
observation { y ~ normal(u, 1) }
"""


def drift_covariance(rows, m_variance=1):
    """Of the states of DRIFT."""
    t = np.arange(1, rows + 1)
    return 1 + np.minimum.outer(t, t) + m_variance * np.outer(t, t)


def drift_given(y, rows, m=None):
    """The distribution of a new observation at each row, given the first ones."""
    states = drift_covariance(rows, m is None)
    trend = (m or 0) * np.arange(1, rows + 1)
    seen = len(y)
    gain = np.linalg.solve(states[:seen, :seen] + np.eye(seen), states[:seen]).T
    variance = np.diag(states - gain @ states[:seen]) + 1
    return stats.norm(trend + gain @ (y - trend[:seen]), variance**0.5)


def expect_normal(rows, exact, draws, part=slice(None)):
    """Within five standard errors of that many independent draws."""
    mean, sd = exact.mean()[part], exact.std()[part]
    assert np.all(abs(rows["mean"].to_numpy() - mean) < 5 * sd / draws**0.5)
    assert np.all(abs(rows["sd"].to_numpy() / sd - 1) < 5 / (2 * draws) ** 0.5)

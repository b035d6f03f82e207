"""The model and data of the released stores, and their exact answers."""

import numpy as np

VALUES = np.array([0.9, 0.4, 2.3, 1.6, 3.8, 2.9, 4.4, 5.6, 4.7, 6.1, 7.3, 6.8])

WALK = """time day
param m ~ normal(0, 1)
initial(at = 0) { x ~ normal(0, 1) }
transition { x[t] ~ normal(x[t-1] + m, 1) }
observation { y ~ normal(x, 1) }
"""
# The same process in many steps, so that few particles take long.
SLOW_WALK = WALK.replace(
    "transition { x[t] ~ normal(x[t-1] + m, 1) }",
    "dynamics(step = 0.00005) { d(x) = m * dt + dW }",
)


def rows(begin, end):
    return "day,y\n" + "".join(f"{i + 1},{VALUES[i]}\n" for i in range(begin, end))


class Exact:
    """The first rows are jointly normal, with m or given it."""

    def __init__(self, count):
        self.y, self.t = VALUES[:count], np.arange(1.0, count + 1)
        self.prior = 1 + np.minimum.outer(self.t, self.t)
        self.covariance = self.prior + np.eye(count)
        information = self.t @ np.linalg.solve(self.covariance, self.t)
        self.estimate = self.t @ np.linalg.solve(self.covariance, self.y) / information
        self.mean = self.estimate * information / (1 + information)
        self.sd = (1 + information) ** -0.5

    def log_likelihood(self, m):
        error = self.y - m * self.t
        distance = error @ np.linalg.solve(self.covariance, error)
        return -(distance + np.linalg.slogdet(2 * np.pi * self.covariance)[1]) / 2

    def states(self, m):
        """The means given all these rows. Their sds are below 0.8."""
        return m * self.t + self.prior @ np.linalg.solve(self.covariance, self.y - m * self.t)

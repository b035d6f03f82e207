"""The models of the same names in examples/, for any library that works like NumPy.

A state is an array whose last axis holds its elements; any axes before that are particles.
"""

import json
import math
import sys
import time
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

Array: TypeAlias = Any
Request: TypeAlias = dict[str, Any]
LOG_TWO_PI = math.log(2 * math.pi)


class Random(Protocol):
    def normal(self, shape: tuple[int, ...]) -> Array: ...

    def poisson(self, mean: Array) -> Array: ...

    def binomial(self, n: Array, p: Array) -> Array: ...

    def repeat(self, times: int, step: Callable[[Array, "Random"], Array], x: Array) -> Array: ...


class Model:
    def __init__(self, xp: Array, lgamma: Callable[[Array], Array], at: dict[str, float]) -> None:
        self.xp = xp
        self.lgamma = lgamma
        self.at = at

    def initial(self, shape: tuple[int, ...], random: Random) -> Array:
        raise NotImplementedError

    def advance(self, x: Array, t: Array, random: Random) -> Array:
        """Moves the state to row t, counted from 1."""
        raise NotImplementedError

    def log_density(self, x: Array, y: Array) -> Array:
        raise NotImplementedError

    def negative_binomial(self, count: Array, mean: Array) -> Array:
        size = self.at["size"]
        constant = self.lgamma(count + size) - self.lgamma(count + 1)
        constant += size * math.log(size) - math.lgamma(size)
        return constant + count * self.xp.log(mean) - (count + size) * self.xp.log(mean + size)


class Growth(Model):
    def initial(self, shape: tuple[int, ...], random: Random) -> Array:
        return math.sqrt(5) * random.normal((*shape, 1))

    def advance(self, x: Array, t: Array, random: Random) -> Array:
        drift = 0.5 * x + 25 * x / (1 + x * x) + 8 * self.xp.cos(1.2 * t)
        return drift + math.sqrt(self.at["state_var"]) * random.normal(x.shape)

    def log_density(self, x: Array, y: Array) -> Array:
        variance = self.at["noise_var"]
        error = y[0] - 0.05 * x[..., 0] ** 2
        return -0.5 * (LOG_TWO_PI + math.log(variance)) - 0.5 / variance * error**2


class Volatility(Model):
    def initial(self, shape: tuple[int, ...], random: Random) -> Array:
        sd = self.at["sigma"] / math.sqrt(1 - self.at["rho"] ** 2)
        return self.at["mu"] + sd * random.normal((*shape, 1))

    def advance(self, x: Array, t: Array, random: Random) -> Array:
        mu, rho, sigma = self.at["mu"], self.at["rho"], self.at["sigma"]
        return mu * (1 - rho) + rho * x + sigma * random.normal(x.shape)

    def log_density(self, x: Array, y: Array) -> Array:
        return -0.5 * (LOG_TWO_PI + x[..., 0] + y[0] ** 2 * self.xp.exp(-x[..., 0]))


class SchoolFlu(Model):
    """The state is the susceptible and the infected."""

    def initial(self, shape: tuple[int, ...], random: Random) -> Array:
        return self.xp.broadcast_to(self.xp.array([762, 1]), (*shape, 2))

    def advance(self, x: Array, t: Array, random: Random) -> Array:
        return random.repeat(8, self.step, x)

    def step(self, x: Array, random: Random) -> Array:
        susceptible, infected = x[..., 0], x[..., 1]
        risk = -self.xp.expm1(-self.at["beta"] / 763 / 8 * infected)
        infections = random.binomial(susceptible, risk)
        recoveries = random.binomial(infected, -math.expm1(-self.at["recovery"] / 8))
        return self.xp.stack([susceptible - infections, infected + infections - recoveries], -1)

    def log_density(self, x: Array, y: Array) -> Array:
        return self.negative_binomial(y[0], self.at["reported"] * x[..., 1] + 0.1)


class HiddenRenewal(Model):
    """The state is log_r, then the infections of the last 30 days, the latest first."""

    SERIAL = tuple(
        (lag / 2.74) ** 1.36 * math.exp(-lag / 2.74) / (math.gamma(2.36) * 2.74)
        for lag in range(1, 31)
    )

    def initial(self, shape: tuple[int, ...], random: Random) -> Array:
        past = self.xp.broadcast_to(self.xp.eye(30)[0], (*shape, 30))
        return self.xp.concatenate([0.5 * random.normal((*shape, 1)), past], -1)

    def advance(self, x: Array, t: Array, random: Random) -> Array:
        log_r = x[..., 0] + self.at["sigma"] * random.normal(x.shape[:-1])
        pressure = x[..., 1:] @ self.xp.array(self.SERIAL)
        infections = random.poisson(self.at["imports"] + self.xp.exp(log_r) * pressure)
        return self.xp.concatenate([log_r[..., None], infections[..., None], x[..., 1:-1]], -1)

    def log_density(self, x: Array, y: Array) -> Array:
        return self.negative_binomial(y[0], x[..., 1] + 0.1)


class Lorenz96(Model):
    """Rows are 0.1 apart."""

    def initial(self, shape: tuple[int, ...], random: Random) -> Array:
        return self.at["forcing"] / 2 + random.normal((*shape, 10))

    def advance(self, x: Array, t: Array, random: Random) -> Array:
        return random.repeat(10, self.step, x)

    def step(self, x: Array, random: Random) -> Array:
        roll = self.xp.roll
        advection = (roll(x, -1, -1) - roll(x, 2, -1)) * roll(x, 1, -1)
        return x + (advection - x + self.at["forcing"]) * 0.01 + 0.2 * random.normal(x.shape)

    def log_density(self, x: Array, y: Array) -> Array:
        return -((y - x[..., 1::2]) ** 2).sum(-1) / 18 - 2.5 * (LOG_TWO_PI + math.log(9))


MODELS: dict[str, type[Model]] = {
    "growth": Growth,
    "volatility": Volatility,
    "school_flu": SchoolFlu,
    "hidden_renewal": HiddenRenewal,
    "lorenz96": Lorenz96,
}


def serve(build: Callable[[Request], Callable[[int], float]]) -> None:
    """Answers the requests of rivals.py. `build` gives a model's filter as a function of a seed.

    Each filter runs once before it is timed, which leaves out the time to compile it.
    """
    filters = {}
    for line in sys.stdin:
        request = json.loads(line)
        key = (request["task"], request["particles"])
        if key not in filters:
            filters[key] = build(request)
            filters[key](0)
        start = time.perf_counter()
        values = [filters[key]((request["seed"] << 20) + i) for i in range(request["replicates"])]
        print(json.dumps({"seconds": time.perf_counter() - start, "values": values}), flush=True)

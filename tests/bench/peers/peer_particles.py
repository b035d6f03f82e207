"""The bootstrap filter of the `particles` package.

The models are given as Feynman-Kac objects on NumPy's fastest generator, with no summaries. That is
faster than the package's usual StateSpaceModel, which goes through scipy.stats.
"""

from collections.abc import Callable

import numpy as np
import particles
from peer_models import MODELS, Array, Random, Request, serve
from scipy.special import gammaln


class NumpyRandom:
    def __init__(self, seed: int) -> None:
        self.generator = np.random.Generator(np.random.SFC64(seed))

    def normal(self, shape: tuple[int, ...]) -> Array:
        return self.generator.standard_normal(shape)

    def poisson(self, mean: Array) -> Array:
        return self.generator.poisson(mean)

    def binomial(self, n: Array, p: Array) -> Array:
        return self.generator.binomial(n, p)

    def repeat(self, times: int, step: Callable[[Array, Random], Array], x: Array) -> Array:
        for _ in range(times):
            x = step(x, self)
        return x


class Bootstrap(particles.FeynmanKac):
    def __init__(self, request: Request, rows: Array, seed: int) -> None:
        super().__init__(len(rows))
        self.model = MODELS[request["task"]](np, gammaln, request["parameters"])
        self.rows = rows
        self.random = NumpyRandom(seed)

    def M0(self, count: int) -> Array:
        return self.M(0, self.model.initial((count,), self.random))

    def M(self, row: int, x: Array) -> Array:
        return self.model.advance(x, row + 1, self.random)

    def logG(self, row: int, previous: Array, x: Array) -> Array:
        return self.model.log_density(x, self.rows[row])

    def time_to_resample(self, smc: particles.SMC) -> bool:
        return True


def build(request: Request) -> Callable[[int], float]:
    rows = np.array(request["rows"])

    def log_likelihood(seed: int) -> float:
        np.random.seed(seed)  # for the resampling
        smc = particles.SMC(
            fk=Bootstrap(request, rows, seed),
            N=request["particles"],
            resampling="systematic",
            collect="off",
        )
        smc.run()
        return float(smc.logLt)

    return log_likelihood


if __name__ == "__main__":
    serve(build)

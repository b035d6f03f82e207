"""The bootstrap filter of the `cuthbert` package, compiled whole by JAX in double precision."""

from collections.abc import Callable

import cuthbert
import jax
import jax.numpy as jnp
from cuthbert.smc import particle_filter
from cuthbertlib.resampling import systematic
from jax.scipy.special import gammaln
from peer_models import MODELS, Array, Random, Request, serve


class JaxRandom:
    def __init__(self, key: Array) -> None:
        self.key = key
        self.uses = 0

    def next_key(self) -> Array:
        """The key itself, so that a lone draw pays for no derivation; then keys derived from it
        by numbers far from the small ones that the first draw uses."""
        self.uses += 1
        return self.key if self.uses == 1 else jax.random.fold_in(self.key, 2**30 + self.uses)

    def normal(self, shape: tuple[int, ...]) -> Array:
        return jax.random.normal(self.next_key(), shape)

    def poisson(self, mean: Array) -> Array:
        return jax.random.poisson(self.next_key(), mean)

    def binomial(self, n: Array, p: Array) -> Array:
        return jax.random.binomial(self.next_key(), n, p).astype(int)

    def repeat(self, times: int, step: Callable[[Array, Random], Array], x: Array) -> Array:
        keys = jax.random.split(self.next_key(), times)
        return jax.lax.fori_loop(0, times, lambda i, x: step(x, JaxRandom(keys[i])), x)


def build(request: Request) -> Callable[[int], float]:
    model = MODELS[request["task"]](jnp, gammaln, request["parameters"])
    inputs = (jnp.arange(1, len(request["rows"]) + 1), jnp.array(request["rows"]))
    bootstrap = particle_filter.build_filter(
        init_sample=lambda key: model.initial((), JaxRandom(key)),
        propagate_sample=lambda key, x, row: model.advance(x, row[0], JaxRandom(key)),
        log_potential=lambda previous, x, row: model.log_density(x, row[1]),
        n_filter_particles=request["particles"],
        resampling_fn=systematic.resampling,
    )

    @jax.jit
    def log_likelihood(seed: int) -> Array:
        initial_key, step_key, key = jax.random.split(jax.random.key(seed), 3)
        initial = bootstrap.init_prepare(key=initial_key)
        # The first step would otherwise use the key that drew the initial state.
        initial = initial._replace(key=step_key)
        return cuthbert.filter(bootstrap, inputs, initial, key=key).log_normalizing_constant[-1]

    return lambda seed: float(log_likelihood(seed))


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    serve(build)

"""The gallery's posteriors by NumPyro's NUTS, and its maximum likelihoods by statsmodels.

States are integrated out wherever a filter can do that, and are otherwise not centred. A chain
starts at the posterior mean, which spares it the search that Motes does.
"""

import csv
import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import scipy.stats
import statsmodels.api as sm
from jax.flatten_util import ravel_pytree
from numpyro import sample
from numpyro.infer import NUTS, init_to_median
from numpyro.infer.hmc import HMCState
from numpyro.infer.util import initialize_model

numpyro.enable_x64()

Columns = dict[str, Any]
Array = jax.Array
Pair = tuple[Array, Array]
Model = Callable[[], None]
CHUNK = 50  # transitions in one compiled call


def read(path: Path) -> Columns:
    with path.open() as file:
        header, *rows = csv.reader(file)
    columns = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            columns[name] = np.array(cells, dtype=float)
        except ValueError:  # dates
            continue
    return columns


def matrix(data: Columns, name: str) -> Array:
    return np.column_stack([values for key, values in data.items() if key.startswith(f"{name}[")])


def normals(name: str, *shape: int) -> Array:
    return sample(name, dist.Normal().expand(shape).to_event(len(shape)))


def autoregression(phi: Array, shocks: Array) -> Array:
    return jax.lax.scan(lambda x, shock: (phi * x + shock,) * 2, 0.0, shocks)[1]


def factor(data: Columns, _: Path) -> Model:
    y = matrix(data, "y")
    rows, series = y.shape

    def model() -> None:
        loadings = jnp.append(sample("l1", dist.HalfNormal(1)), normals("l", series - 1))
        sd = sample("sd", dist.LogNormal(-0.5, 0.7).expand([series]).to_event(1))
        phi = sample("phi", dist.Uniform(-1, 1))
        # Each row collapses to one reading of the factor.
        information = jnp.sum((loadings / sd) ** 2)
        readings = y @ (loadings / sd**2) / information

        def step(belief: Pair, reading: Array) -> tuple[Pair, Any]:
            mean, variance = belief
            total, error = variance + 1 / information, reading - mean
            mean += variance / total * error
            return (phi * mean, phi**2 * variance / information / total + 1), (total, error)

        totals, errors = jax.lax.scan(step, (0.0, 1 / (1 - phi**2)), readings)[1]
        rest = jnp.sum((y**2).sum(0) / sd**2) - information * jnp.sum(readings**2)
        rest += rows * (2 * jnp.log(sd).sum() + jnp.log(information))
        numpyro.factor("y", -(rest + jnp.sum(jnp.log(totals) + errors**2 / totals)) / 2)

    return model


def diamonds(data: Columns, _: Path) -> Model:
    x = matrix(data, "x")
    triangle = np.linalg.qr(np.column_stack([x, np.ones(len(x)), data["y"]]), mode="r")

    def model() -> None:
        b = normals("b", x.shape[1])
        intercept = sample("Intercept", dist.StudentT(3, 8, 10))
        sigma = sample("sigma", dist.FoldedDistribution(dist.StudentT(3, 0, 10)))
        squares = jnp.sum((triangle @ jnp.append(b, jnp.array([intercept, -1]))) ** 2)
        numpyro.factor("y", -len(x) * jnp.log(sigma) - squares / 2 / sigma**2)

    return model


def flu_ages(data: Columns, gallery: Path) -> Model:
    y = matrix(data, "y")
    contacts = np.loadtxt(gallery / "flu_ages.contacts.csv", delimiter=",")
    sizes = 1e4 * np.array([68, 272, 630, 730, 1530, 1380, 910])
    days = np.arange(7 * len(y))

    def model() -> None:
        seed, q = sample("seed", dist.LogNormal(-11, 1.5)), sample("q", dist.LogNormal(0.5, 0.3))
        summer, halfterm = (sample(name, dist.Beta(4, 2)) for name in ("summer", "halfterm"))
        s = sample("susceptibility", dist.LogNormal(0, 0.4).expand([6]).to_event(1))
        rho = sample("rho", dist.LogNormal(-3, 1).expand([7]).to_event(1))
        eta = sample("eta", dist.LogNormal(2, 1))
        mixing = q / 13.7508 * jnp.insert(s, 2, 1)[:, None] * contacts / sizes
        holiday = jnp.where((days >= 147) & (days < 154), halfterm, 1)
        holiday = jnp.where((days >= 45) & (days < 92), summer, holiday)

        def day(x: Array, share: Array) -> Pair:
            def slope(x: Array) -> Array:
                infections, onsets = share * (mixing @ x[2]) * x[0], x[1] / 1.25
                return jnp.stack([-infections, infections - onsets, onsets - x[2]])

            a = slope(x)
            b = slope(x + a / 2)
            c = slope(x + b / 2)
            after = x + (a + 2 * b + 2 * c + slope(x + c)) / 6
            return after, x[0] + x[1] - after[0] - after[1]

        start = jnp.stack([1 - 2 * seed, seed, seed])[:, None] * sizes
        onsets = jax.lax.scan(day, start, holiday)[1].reshape(-1, 7, 7).sum(1)
        sample("y", dist.NegativeBinomial2(rho * onsets + 0.1, eta), obs=y)

    return model


def phenobarbital(data: Columns, _: Path) -> Model:
    _, first, infant = np.unique(data["ID"], return_index=True, return_inverse=True)
    seen = np.flatnonzero(data["EVID"] == 0)
    # Each concentration is a sum over the doses before it.
    pairs = [
        (place, row, dose)
        for place, row in enumerate(seen)
        for dose in range(first[infant[row]], row + 1)
        if data["AMT"][dose] > 0
    ]
    places, rows, doses = np.array(pairs).T
    ages, amounts = data["TIME"][rows] - data["TIME"][doses], data["AMT"][doses]

    def model() -> None:
        tvcl, tvv = sample("tvcl", dist.LogNormal(-5, 2)), sample("tvv", dist.LogNormal(0, 2))
        apgar = sample("apgar", dist.TruncatedNormal(low=-0.99))
        om_cl, om_v, prop = (sample(name, dist.HalfNormal(1)) for name in ("om_cl", "om_v", "prop"))
        clearance = tvcl * jnp.exp(om_cl * normals("z_cl", len(first)))
        typical = jnp.log(tvv) + (data["APGR"][first] < 5) * jnp.log1p(apgar)
        volume = jnp.exp(sample("log_v", dist.Normal(typical, om_v).to_event(1)))
        left = amounts * jnp.exp(-(clearance / volume)[infant[rows]] * ages)
        level = jax.ops.segment_sum(left, places, len(seen)) / volume[infant[seen]]
        level /= data["WGT"][seen]
        sample("DV", dist.Normal(level, prop * level), obs=data["DV"][seen])

    return model


def tumour(data: Columns, _: Path) -> Model:
    y = data["y"].reshape(len(set(data["mouse"])), -1)

    def model() -> None:
        mu = sample("mu", dist.Normal(jnp.array([-1.5, -1.5, -2, -1.5])).to_event(1))
        om = sample("om", dist.HalfNormal(0.5).expand([4]).to_event(1))
        noise = sample("noise", dist.HalfNormal(1))
        effects = jnp.exp(mu[:, None] + om[:, None] * normals("z", 4, len(y)))
        grow, gsd, die, dsd = effects[:, :, None]
        shocks = normals("shocks", 2, *y.shape)
        a, b = jnp.cumsum(grow + gsd * shocks[0], 1), jnp.cumsum(dsd * shocks[1] - die, 1)
        sample("y", dist.Normal(np.log(75) + jnp.logaddexp(a, b), noise), obs=y)

    return model


def volatility(data: Columns, leverage: bool) -> Model:
    y = data["y"]

    def model() -> None:
        mu, phi = sample("mu", dist.Normal(0, 10)), 2 * sample("u", dist.Beta(5, 1.5)) - 1
        sigma = sample("sigma", dist.HalfNormal(1))
        z = normals("z", len(y) + leverage)
        h = mu + autoregression(phi, sigma * z[: len(y)].at[0].divide(jnp.sqrt(1 - phi**2)))
        if not leverage:
            numpyro.factor("y", -jnp.sum(h + y**2 * jnp.exp(-h)) / 2)
            return
        rho, half = sample("rho", dist.Uniform(-1, 1)), sample("nu2", dist.Exponential(0.1)) / 2 + 1
        w = sample("w", dist.Normal().expand([len(y)]).to_event(1).mask(False)) / jnp.sqrt(half)
        constant = (half - 0.5) * jnp.log(half) - jax.scipy.special.gammaln(half)
        numpyro.factor("gamma", jnp.sum(half * (w - jnp.exp(w)) + constant))
        tau = (half - 1) / half / jnp.exp(w)
        scale = jnp.sqrt(tau) * jnp.exp(h / 2)
        sample("y", dist.Normal(scale * rho * z[1:], scale * jnp.sqrt(1 - rho**2)), obs=y)

    return model


def van_drivers(data: Columns, _: Path) -> Model:
    rows = len(data["vans"])

    def model() -> None:
        sd, b_law = sample("sd_level", dist.HalfNormal(0.1)), sample("b_law", dist.Normal())
        steps = jnp.append(sample("start", dist.Normal(2, 1)), sd * normals("z", rows - 1))
        pattern = normals("pattern", 11)
        season = jnp.append(pattern, -pattern.sum())[-np.arange(rows) % 12]
        rate = jnp.exp(jnp.cumsum(steps) + season + b_law * data["law"])
        sample("vans", dist.Poisson(rate), obs=data["vans"])

    return model


def tracking(data: Columns, _: Path) -> Model:
    """On an extended Kalman filter, which is nearly exact here."""
    move = np.kron(np.array([[1.0, 1], [0, 1]]), np.eye(2))
    noise = np.kron(np.array([[0.25, 0.5], [0.5, 1]]), np.eye(2))

    def model() -> None:
        q = sample("q", dist.LogNormal(-1, 1))
        sds = sample("sd_r", dist.LogNormal(2, 1)), sample("sd_b", dist.LogNormal(-4.5, 1))

        def step(belief: Pair, reading: Array) -> tuple[Pair, Any]:
            prior, covariance = move @ belief[0], move @ belief[1] @ move.T + q**2 * noise
            x, y, square = prior[0], prior[1], prior[0] ** 2 + prior[1] ** 2
            turn = reading[1] - jnp.arctan2(y, x)
            errors = reading[0] - jnp.sqrt(square), (turn + np.pi) % (2 * np.pi) - np.pi
            slopes = jnp.array([x, y]) / jnp.sqrt(square), jnp.array([-y, x]) / square
            mean, log = prior, 0.0
            for slope, error, sd in zip(slopes, errors, sds, strict=True):
                cross = (covariance[:, :2] * slope).sum(1)
                total = (cross[:2] * slope).sum() + sd**2
                left = error - (slope * (mean - prior)[:2]).sum()
                mean += cross * left / total
                covariance -= jnp.outer(cross, cross) / total
                log -= (jnp.log(total) + left**2 / total) / 2
            return (mean, covariance), log

        start = jnp.array([-2000.0, 600, 0, 0]), jnp.diag(jnp.array([1e4, 1e4, 100, 100]))
        readings = np.column_stack([data["range"], data["bearing"]])
        numpyro.factor("y", jax.lax.scan(step, start, readings)[1].sum())

    return model


# Each model, its metric, and its transitions of warm-up and after. The curvature is that at the
# start, for a model on which NumPyro's own warm-up takes minutes.
POSTERIORS: dict[str, tuple[Callable[[Columns, Path], Model], str, int, int]] = {
    "factor": (factor, "diagonal", 200, 2000),
    "factor_wide": (factor, "dense", 500, 2000),
    "diamonds": (diamonds, "dense", 500, 2000),
    "flu_ages": (flu_ages, "curvature", 100, 600),
    "phenobarbital": (phenobarbital, "diagonal", 300, 3000),
    "tumour": (tumour, "diagonal", 300, 3000),
    "oil": (lambda data, _: volatility(data, False), "diagonal", 200, 1500),
    "oil_leverage": (lambda data, _: volatility(data, True), "diagonal", 300, 800),
    "van_drivers": (van_drivers, "diagonal", 200, 2000),
    "tracking": (tracking, "diagonal", 150, 600),
}


def bulk_ess(draws: Array) -> Array:
    """Of each column, by ranks and from the two halves of the chain."""
    scores = scipy.stats.norm.ppf(
        (scipy.stats.rankdata(draws, axis=0) - 0.375) / (len(draws) + 0.25)
    )
    return numpyro.diagnostics.effective_sample_size(scores.reshape(2, len(draws) // 2, -1))


def posterior(request: dict[str, Any]) -> dict[str, Any]:
    make, metric, warmup, count = POSTERIORS[request["task"]]
    curved = metric == "curvature" or request["tuned"]
    if request["tuned"]:
        warmup = 100
    data = Path(request["data"])
    means = {name: jnp.squeeze(jnp.array(mean)) for name, mean in request["means"].items()}
    model = make(read(data), data.parent)
    kernel = NUTS(
        model,
        dense_mass=curved or metric == "dense",
        inverse_mass_matrix=_curvature(model, means) if curved else None,
        adapt_mass_matrix=not curved,
        init_strategy=partial(_start, means=means),
    )
    state = kernel.init(jax.random.PRNGKey(request["seed"]), warmup, None, (), {})

    def transition(state: HMCState, _: None) -> tuple[HMCState, Columns]:
        state = kernel.sample(state, (), {})
        return state, state.z

    chunk = jax.jit(lambda state: jax.lax.scan(transition, state, length=CHUNK))
    run = chunk.lower(state).compile()
    seconds, chunks = [], []
    for _ in range((warmup + count) // CHUNK):
        start = time.process_time()
        state, draws = jax.block_until_ready(run(state))
        seconds.append(time.process_time() - start)
        chunks.append(jax.vmap(kernel.postprocess_fn((), {}))(draws))
    kept = chunks[warmup // CHUNK :]
    draws = np.hstack(
        [np.concatenate([c[name] for c in kept]).reshape(count, -1) for name in means]
    )
    return {
        "warmup_seconds": sum(seconds[: warmup // CHUNK]),
        "seconds": sum(seconds[warmup // CHUNK :]),
        "ess": float(bulk_ess(draws).min()),
        "values": draws.mean(0).tolist(),
    }


def _curvature(model: Model, means: Columns) -> dict[tuple[str, ...], Array]:
    """The inverse of the Hessian at the means, as a dense metric."""
    start = partial(_start, means=means)
    found, potential, *_ = initialize_model(jax.random.PRNGKey(0), model, init_strategy=start)
    point, unravel = ravel_pytree(found.z)
    values, axes = jnp.linalg.eigh(jax.jit(jax.hessian(lambda x: potential(unravel(x))))(point))
    return {tuple(sorted(found.z)): axes / jnp.abs(values) @ axes.T}


def _start(site: Columns | None = None, *, means: Columns) -> Array:
    """The parameters at their means, and the rest near the centres of their priors."""
    if site and site["name"] in means:
        return means[site["name"]]
    return init_to_median(site, num_samples=101)


def maximum(request: dict[str, Any]) -> dict[str, Any]:
    data, task = read(Path(request["data"])), request["task"]
    start = time.process_time()
    if task == "seatbelt":
        inputs = np.column_stack([data["log_petrol"], data["law"]])
        model = sm.tsa.UnobservedComponents(
            data["y"], "llevel", seasonal=12, exog=inputs, use_exact_diffuse=True
        )
    elif task == "sunspots":
        model = sm.tsa.SARIMAX(data["y"], exog=np.ones(len(data["y"])), order=(2, 0, 1))
    else:
        model = sm.tsa.DynamicFactor(matrix(data, "y"), k_factors=1, factor_order=1)
    found = model.fit(disp=False, maxiter=1000)
    errors = found.bse
    return {"seconds": time.process_time() - start, "values": [found.llf, *errors]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        asked = json.loads(line)
        print(json.dumps((posterior if "means" in asked else maximum)(asked)), flush=True)

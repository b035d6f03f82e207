"""A fit's draws for ArviZ."""

import re
from typing import Any

from motes._errors import error_for, optional
from motes.v1 import fit_pb2, result_pb2

Arrays = dict[str, Any]


def _gather_vectors(scalars: Arrays) -> Arrays:
    """Makes "b" of "b[1]", "b[2]" and so on, unless some are missing."""
    numpy = optional("numpy", "arviz")
    families: dict[str, list[str]] = {}
    for name in scalars:
        families.setdefault(re.sub(r"\[\d+\]$", "", name), []).append(name)
    arrays: Arrays = {}
    for stem, names in families.items():
        if names == [f"{stem}[{i + 1}]" for i in range(len(names))]:
            arrays[stem] = numpy.stack([scalars[name] for name in names], axis=-1)
        else:
            arrays.update({name: scalars[name] for name in names})
    return arrays


def _arrays(names: result_pb2.Names, batches: list[fit_pb2.Draws]) -> tuple[Arrays, Arrays]:
    """The variables and the sampler's own figures, by chain and draw."""
    numpy = optional("numpy", "arviz")
    numbers = sorted({draws.chain for draws in batches})
    chains = [[draws for draws in batches if draws.chain == number] for number in numbers]
    if not chains:
        return {}, {}
    length = min(sum(len(draws.log_likelihood) for draws in chain) for chain in chains)

    def collect(take: Any, *shape: int) -> Any:
        joined = [numpy.concatenate([list(take(draws)) for draws in chain]) for chain in chains]
        return numpy.stack([chain.reshape(-1, *shape)[:length] for chain in joined])

    scalars = {
        name: collect(lambda draws, name=name: draws.parameters[name].values)
        for name in names.parameters
        if name in batches[0].parameters
    }
    if batches[0].effects:
        effects = collect(lambda draws: draws.effects, len(names.groups) or 1, len(names.effects))
        scalars.update({name: effects[..., i] for i, name in enumerate(names.effects)})
    stats = {"log_likelihood_estimate": collect(lambda draws: draws.log_likelihood)}
    return _gather_vectors(scalars), stats


def to_inference_data(message: result_pb2.Result, batches: list[fit_pb2.Draws]) -> Any:
    if not message.HasField("fit") or not batches:
        raise error_for("FAILED_PRECONDITION", "only the whole result of a fit has draws")
    names = message.names
    posterior, stats = _arrays(names, [draws for draws in batches if not draws.warmup])
    warmup, _ = _arrays(names, [draws for draws in batches if draws.warmup])
    coords: dict[str, list[Any]] = {}
    dims: dict[str, list[str]] = {}
    effects = {*names.effects, *(name.split("[")[0] for name in names.effects)}
    for name, array in posterior.items():
        dims[name] = [names.group_column or "group"] if name in effects else []
        if name in effects:
            coords[dims[name][0]] = list(names.groups) or [""]
        if array.ndim > 2 + len(dims[name]):
            dims[name].append(f"{name}_index")
            coords[f"{name}_index"] = list(range(1, array.shape[-1] + 1))
    return optional("arviz", "arviz").from_dict(
        posterior=posterior,
        sample_stats=stats,
        warmup_posterior=warmup or None,
        save_warmup=bool(warmup),
        coords=coords,
        dims=dims,
        attrs={"inference_library": "motes", "job_id": message.provenance.job_id},
    )

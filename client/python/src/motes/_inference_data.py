"""A fit for ArviZ: as the InferenceData of its releases 0.x, or the DataTree of the later ones."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from motes._archive import Contents
from motes._errors import optional
from motes.v1 import fit_pb2, result_pb2

Arrays = dict[str, Any]
_DRAW = ("chain", "draw")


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


def _collect(
    batches: Sequence[fit_pb2.Draws], take: Callable[..., Iterable[float]], *shape: int
) -> Any:
    """By chain and draw, as far as the shortest chain goes."""
    numpy = optional("numpy", "arviz")
    chains = [
        numpy.concatenate(
            [list(take(draws)) for draws in batches if draws.chain == number]
        ).reshape(-1, *shape)
        for number in sorted({draws.chain for draws in batches})
    ]
    length = min(map(len, chains))
    return numpy.stack([chain[:length] for chain in chains])


def _dataset(scalars: Arrays, dims: Callable[[str], Sequence[str]], coords: Arrays) -> Any:
    """The elements of a vector add a last dimension to its `dims`."""
    variables, coords = {}, dict(coords)
    for name, array in _gather_vectors(scalars).items():
        own = list(dims(name))
        if array.ndim > len(own):
            own.append(f"{name}_index")
            coords[own[-1]] = list(range(1, array.shape[-1] + 1))
        for dim, size in zip(own, array.shape, strict=True):
            if dim in _DRAW:
                coords.setdefault(dim, list(range(size)))
        variables[name] = (own, array)
    used = {dim for own, _ in variables.values() for dim in own}
    kept = {
        name: x for name, x in coords.items() if (x[0] if isinstance(x, tuple) else name) in used
    }
    return optional("xarray", "arviz").Dataset(variables, kept)


def _group_dim(names: result_pb2.Names) -> str:
    return names.group_column or "group"


def _posterior(names: result_pb2.Names, batches: Sequence[fit_pb2.Draws]) -> Any:
    scalars = {
        name: _collect(batches, lambda draws, name=name: draws.parameters[name].values)
        for name in names.parameters
        if name in batches[0].parameters
    }
    if batches[0].effects:
        effects = _collect(
            batches, lambda draws: draws.effects, len(names.groups) or 1, len(names.effects)
        )
        scalars.update({name: effects[..., i] for i, name in enumerate(names.effects)})
    by_group = {*names.effects, *(name.split("[")[0] for name in names.effects)}
    group = _group_dim(names)
    return _dataset(
        scalars,
        lambda name: (*_DRAW, group) if name in by_group else _DRAW,
        {group: list(names.groups) or [""]},
    )


class _Rows:
    """A result's rows as a dimension: its time column, or "row" if times repeat."""

    def __init__(self, message: result_pb2.Result, kept: Any) -> None:
        numpy = optional("numpy", "arviz")
        self.kept = kept
        time = message.names.time_column or "t"
        times = numpy.array(message.times)
        if message.dates:
            times = (
                optional("pandas", "arviz").to_datetime([*message.dates], format="ISO8601").values
            )
        times = times[kept]
        self.dim = time if not message.groups and len(set(times)) == len(times) else "row"
        self.coords: Arrays = {time: (self.dim, times)}
        if self.dim != time:
            self.coords["row"] = numpy.arange(1, len(message.times) + 1)[kept]
        if message.groups:
            self.coords[_group_dim(message.names)] = ("row", numpy.array(message.groups)[kept])

    def dataset(self, arrays: Arrays, *leading: str) -> Any:
        scalars = {name: array[..., self.kept] for name, array in arrays.items()}
        return _dataset(scalars, lambda _: (*leading, self.dim), self.coords)


def _paths(summaries: Mapping[str, result_pb2.RowSummary], order: Iterable[str]) -> Arrays:
    numpy = optional("numpy", "arviz")
    whole = {name: summaries[name].paths for name in order if name in summaries}
    return {
        name: numpy.array([[paths[n].values for n in sorted(paths, key=int)]])
        for name, paths in whole.items()
        if paths
    }


def _log_likelihoods(prediction: Contents, rows: _Rows, by: str | None) -> Arrays:
    """ArviZ wants one variable in `log_likelihood`, so the other way goes in a group of its own."""
    names = prediction.message.names
    batches = [draws for draws in prediction.draws if draws.row_log_likelihoods]
    columns = {name.split("[")[0] for name in names.observations}
    name = columns.pop() if len(columns) == 1 else "observations"
    count = len(prediction.message.times)
    ways = {
        "row": rows.dataset(
            {name: _collect(batches, lambda draws: draws.row_log_likelihoods, count)}, *_DRAW
        )
    }
    if batches[0].group_log_likelihoods:
        values = _collect(batches, lambda draws: draws.group_log_likelihoods, len(names.groups))
        group = _group_dim(names)
        ways["group"] = _dataset(
            {name: values}, lambda _: (*_DRAW, group), {group: [*names.groups]}
        )
    by = by or ("group" if len(names.groups) > 1 else "row")
    if by not in ways:
        raise ValueError(f"by is {by!r}, but this fit has log-likelihoods by {' or '.join(ways)}")
    stride = batches[0].stride or 1
    return {
        "log_likelihood" if way == by else f"{way}_log_likelihood": each.assign_coords(
            draw=each["draw"] * stride
        )
        for way, each in ways.items()
    }


def _add_prediction(prediction: Contents, by: str | None, groups: Arrays) -> None:
    numpy = optional("numpy", "arviz")
    message, names = prediction.message, prediction.message.names
    observed = {
        name: numpy.array(message.observations[name].observed)
        for name in names.observations
        if name in message.observations and message.observations[name].observed
    }
    # A row with nothing scored has nothing to leave out.
    seen = numpy.zeros(len(message.times), bool)
    for name in observed:
        seen |= ~numpy.isnan(message.observations[name].pit)
    rows = _Rows(message, seen)
    groups["observed_data"] = rows.dataset(observed)
    groups["posterior_predictive"] = rows.dataset(_paths(message.observations, observed), *_DRAW)
    groups["states"] = _Rows(message, slice(None)).dataset(
        _paths(message.states, names.states), *_DRAW
    )
    groups.update(_log_likelihoods(prediction, rows, by))
    if batches := [draws for draws in prediction.draws if draws.derived]:
        scalars = {
            name: _collect(batches, lambda draws, name=name: draws.derived[name].values)
            for name in names.derived
        }
        derived = _dataset(scalars, lambda _: _DRAW, {})
        if all(derived.sizes[dim] == groups["posterior"].sizes[dim] for dim in _DRAW):
            groups["posterior"] = groups["posterior"].merge(derived)
        else:
            groups["derived"] = derived


def to_inference_data(fit: Contents, prediction: Contents | None, by: str | None) -> Any:
    arviz, names = optional("arviz", "arviz"), fit.message.names
    kept = [draws for draws in fit.draws if not draws.warmup]
    estimates = {"log_likelihood_estimate": _collect(kept, lambda draws: draws.log_likelihood)}
    groups = {
        "posterior": _posterior(names, kept),
        "sample_stats": _dataset(estimates, lambda _: _DRAW, {}),
    }
    if warmup := [draws for draws in fit.draws if draws.warmup]:
        groups["warmup_posterior"] = _posterior(names, warmup)
    if prediction is not None:
        _add_prediction(prediction, by, groups)
    attrs = {"inference_library": "motes", "job_id": fit.message.provenance.job_id}
    groups = {name: each.assign_attrs(attrs) for name, each in groups.items() if each.data_vars}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(attrs=attrs, **groups)
    tree = optional("xarray", "arviz").DataTree.from_dict(groups)
    tree.attrs = attrs
    return tree

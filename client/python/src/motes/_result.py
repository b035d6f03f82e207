"""What a job found, as numbers and as pandas frames."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from motes._errors import optional
from motes._inference_data import to_inference_data
from motes.v1 import fit_pb2, result_pb2

if TYPE_CHECKING:
    from pandas import DataFrame


def _frame(content: Any) -> "DataFrame":
    frame: DataFrame = optional("pandas", "pandas").DataFrame(content)
    return frame


def _stack(frames: list["DataFrame"]) -> "DataFrame":
    if not frames:
        return _frame({})
    whole: DataFrame = optional("pandas", "pandas").concat(frames, ignore_index=True)
    return whole


def _in_order(entries: Mapping[str, Any], order: Iterable[str]) -> list[tuple[str, Any]]:
    return [(key, entries[key]) for key in dict.fromkeys([*order, *entries]) if key in entries]


def _fields(message: Any) -> dict[str, Any]:
    return {field.name: value for field, value in message.ListFields()}


def _columns(message: Any) -> dict[str, list[float]]:
    return {name: list(x) for name, x in _fields(message).items() if hasattr(x, "extend")}


def _join(keys: dict[str, Any], values: dict[str, Any]) -> "DataFrame":
    """A name that is already taken gets "_" at its end."""
    columns = dict(keys)
    for name, value in values.items():
        while name in columns:
            name += "_"
        columns[name] = value
    return _frame(columns)


def _by_label(wide: dict[str, Any], message: result_pb2.Result) -> Iterator[dict[str, Any]]:
    """The columns of long data, for each combination of labels."""
    over = {
        vector: list(indices.values)
        for vector, indices in sorted(message.names.column_indices.items())
        if all(index in message.labels for index in indices.values)
    }
    labels = {index: message.labels[index].values for each in over.values() for index in each}
    for places in itertools.product(*(range(len(each)) for each in labels.values())):
        at = dict(zip(labels, places, strict=True))
        columns: dict[str, Any] = {index: labels[index][place] for index, place in at.items()}
        for name, values in wide.items():
            vector = name.partition("[")[0]
            if vector not in over:
                columns[name] = values
            elif name == f"{vector}[{','.join(str(at[index] + 1) for index in over[vector])}]":
                columns[vector] = values
        yield columns


class Result:
    """`message` is the API's Result, with every field. It needs the server no more.

    The frames need pandas. One that does not apply to the job is empty.
    """

    def __init__(self, message: result_pb2.Result, draws: list[fit_pb2.Draws]) -> None:
        self.message = message
        self._draws = draws

    def __repr__(self) -> str:
        lines = [f"{self.message.provenance.spec.WhichOneof('kind')} {self.job_id}"]
        if self.log_likelihood is not None:
            lines.append(f"  log-likelihood {self.log_likelihood:.3f}")
        for name, summary in _in_order(self.message.parameters, self.message.names.parameters):
            shown = ("mean", "sd", "r_hat", "ess_bulk", "value", "estimate", "standard_error")
            figures = [f"{key} {x:.5g}" for key, x in _fields(summary).items() if key in shown]
            lines.append(f"  {name}: {', '.join(figures)}")
        if self.message.times:
            lines.append(f"  {len(self.message.times)} rows")
        return "\n".join(lines + [f"  Warning: {warning}" for warning in self.warnings])

    @property
    def job_id(self) -> str:
        return self.message.provenance.job_id

    @property
    def warnings(self) -> list[str]:
        return list(self.message.warnings)

    @property
    def log_likelihood(self) -> float | None:
        return self.message.log_likelihood if self.message.HasField("log_likelihood") else None

    @property
    def log_evidence(self) -> float | None:
        return self.message.log_evidence if self.message.HasField("log_evidence") else None

    @property
    def parameters(self) -> "DataFrame":
        """By name: the posterior with its diagnostics, the estimate, or the value used."""
        entries = _in_order(self.message.parameters, self.message.names.parameters)
        frame = _frame([_fields(summary) for _, summary in entries])
        return frame.set_axis([name for name, _ in entries]).rename_axis("parameter")

    @property
    def derived(self) -> "DataFrame":
        """By name: the posterior of each `let` that depends on free parameters alone."""
        entries = _in_order(self.message.derived, self.message.names.derived)
        frame = _frame([_fields(summary) for _, summary in entries])
        return frame.set_axis([name for name, _ in entries]).rename_axis("variable")

    @property
    def labels(self) -> dict[str, list[str]]:
        """The labels of each index, in the order of its elements."""
        return {index: list(labels.values) for index, labels in self.message.labels.items()}

    def labelled(self, name: str) -> str:
        """Gives "I[London]" for "I[3]", if that is over an index."""
        return self.message.names.labelled.get(name, name)

    @property
    def covariance(self) -> "DataFrame":
        """A line for each pair of variables and each row, if the job asked for it."""
        order = self.message.names.states
        return _stack(
            [
                self._by_row({"variable": name, "with": other, "covariance": [*each.values]})
                for name, summary in _in_order(self.message.states, order)
                for other, each in _in_order(summary.covariance, order)
            ]
        )

    @property
    def effects(self) -> "DataFrame":
        """A line for each effect and group."""
        names = self.message.names
        return _frame(
            [
                {"effect": effect, "group": group, **_fields(summary)}
                for effect, each in _in_order(self.message.effects, names.effects)
                for group, summary in _in_order(each.groups, names.groups)
            ]
        )

    @property
    def states(self) -> "DataFrame":
        """A line for each variable and row."""
        return self._summaries(self.message.states, self.message.names.states)

    @property
    def predicted_states(self) -> "DataFrame":
        return self._summaries(self.message.predicted_states, self.message.names.states)

    @property
    def observations(self) -> "DataFrame":
        """Predicted, forecast or simulated: a line for each column and row."""
        return self._summaries(self.message.observations, self.message.names.observations)

    @property
    def running_parameters(self) -> "DataFrame":
        return self._summaries(self.message.running_parameters, self.message.names.parameters)

    @property
    def simulated(self) -> "DataFrame":
        """A simulation as data that the model can be fitted to."""
        message, names = self.message, self.message.names
        entries = _in_order(message.inputs, names.inputs)
        entries += _in_order(message.observations, names.observations)
        wide = {name: list(each.values) for name, each in entries if each.values}
        frames = [self._by_row(columns) for columns in _by_label(wide, message)]
        if len(frames) == 1:
            return frames[0]
        whole: DataFrame = optional("pandas", "pandas").concat(frames)
        return whole.sort_index(kind="stable").reset_index(drop=True)

    @property
    def paths(self) -> "DataFrame":
        """A line for each variable, path and row."""
        message, names = self.message, self.message.names
        entries = _in_order(message.states, names.states)
        entries += _in_order(message.observations, names.observations)
        return _stack(
            [
                self._by_row({"variable": name, "path": int(n), "value": [*each.paths[n].values]})
                for name, each in entries
                for n in sorted(each.paths, key=int)
            ]
        )

    @property
    def rows(self) -> "DataFrame":
        """A line for each row: the ESS, and the likelihood's increment or the evidence so far."""
        columns = {
            "ess": self.message.ess,
            "log_likelihood_increment": self.message.log_likelihood_increments,
            "log_evidence": self.message.running_log_evidence,
        }
        return self._by_row({name: list(values) for name, values in columns.items() if values})

    @property
    def grid(self) -> "DataFrame":
        """A line for each point of a likelihood's grid."""
        grid = self.message.grid
        axes = _in_order(grid.parameters, self.message.names.parameters)
        columns = {name: x for name, x in _columns(grid).items() if name != "replicates"}
        return _join({name: list(axis.values) for name, axis in axes}, columns)

    @property
    def profiles(self) -> "DataFrame":
        """A line for each point of each profile likelihood."""
        entries = _in_order(self.message.maximum.profiles, self.message.names.parameters)
        frames = [_frame({"parameter": name, **_columns(each)}) for name, each in entries]
        return _stack(frames).rename(columns={"values": "value"})

    @property
    def comparison(self) -> "DataFrame":
        """A line for each fit compared."""
        names = self.message.DESCRIPTOR.fields_by_name["comparison"].message_type
        fields = [field.name for field in names.fields] if names else []
        return _frame([{n: getattr(fit, n) for n in fields} for fit in self.message.comparison])

    @property
    def draws(self) -> "DataFrame":
        """A line for each chain and iteration after warm-up; or the climbs of a maximisation."""
        return self._draw_frame(warmup=False)

    @property
    def warmup(self) -> "DataFrame":
        return self._draw_frame(warmup=True)

    def to_arviz(self) -> Any:
        """A fit's draws as ArviZ's InferenceData. Vectors and effects have their dimensions."""
        return to_inference_data(self.message, self._draws)

    def _draw_frame(self, *, warmup: bool) -> "DataFrame":
        keys: dict[str, list[int]] = {"chain": [], "iteration": []}
        values: dict[str, list[float]] = {}
        log_likelihoods: list[float] = []
        for draws in sorted(self._draws, key=lambda draws: draws.chain):
            if draws.warmup != warmup:
                continue
            count = len(draws.log_likelihood)
            keys["chain"] += [draws.chain] * count
            keys["iteration"] += range(draws.first_iteration, draws.first_iteration + count)
            log_likelihoods += draws.log_likelihood
            for name, column in _in_order(draws.parameters, self.message.names.parameters):
                values.setdefault(name, []).extend(column.values)
        name = "log_likelihood_" if "log_likelihood" in values else "log_likelihood"
        return _join(keys, {**values, name: log_likelihoods})

    def _summaries(self, entries: Mapping[str, Any], order: Iterable[str]) -> "DataFrame":
        frames = [
            self._by_row({"variable": name, **self._label_of(name), **_columns(summary)})
            for name, summary in _in_order(entries, order)
        ]
        return _stack(frames).rename(columns={"values": "value"})

    def _label_of(self, name: str) -> dict[str, str]:
        return {"labelled": self.labelled(name)} if self.message.labels else {}

    def _by_row(self, columns: dict[str, Any]) -> "DataFrame":
        """Under the user's own group and time columns, with each group's rows together."""
        message, names = self.message, self.message.names
        keys: dict[str, Any] = {names.group_column: [*message.groups]} if message.groups else {}
        keys[names.time_column or "t"] = (
            optional("pandas", "pandas").to_datetime([*message.dates], format="ISO8601")
            if message.dates
            else [*message.times]
        )
        frame = _join(keys, columns)
        ranks = {label: rank for rank, label in enumerate(names.groups)}
        if not message.groups:
            return frame
        order = sorted(range(len(frame)), key=lambda row: ranks.get(message.groups[row], 0))
        return frame.iloc[order].reset_index(drop=True)

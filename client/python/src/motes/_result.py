"""What a job found, as numbers and as pandas frames."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from motes import _archive
from motes._archive import Contents, FilePath
from motes._errors import MotesError, error_for, optional, warn
from motes._inference_data import to_inference_data
from motes._notebook import as_html
from motes._specs import parse
from motes.v1 import fit_pb2, result_pb2, spec_pb2

if TYPE_CHECKING:
    from pandas import DataFrame

    from motes._job import Job

_MOST_REPLICATED = 2_000_000  # numbers, by default, for ArviZ


def _frame(content: Any) -> "DataFrame":
    frame: DataFrame = optional("pandas", "pandas").DataFrame(content)
    return frame


def _stack(frames: list["DataFrame"]) -> "DataFrame":
    if not frames:
        return _frame({})
    whole: DataFrame = optional("pandas", "pandas").concat(frames, ignore_index=True)
    return whole


def _dates(texts: Iterable[str]) -> Any:
    return optional("pandas", "pandas").to_datetime([*texts], format="ISO8601")


def _in_order(entries: Mapping[str, Any], order: Iterable[str]) -> list[tuple[str, Any]]:
    return [(key, entries[key]) for key in dict.fromkeys([*order, *entries]) if key in entries]


def _fields(message: Any) -> dict[str, Any]:
    """Each of any chosen quantiles is a field, such as "q0.01"."""
    fields = {field.name: value for field, value in message.ListFields()}
    quantiles = fields.pop("quantiles", {})
    for level in sorted(quantiles, key=float):
        fields[f"q{level}"] = getattr(quantiles[level], "values", quantiles[level])
    return fields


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

    # The job, and its last event when this was read.
    _source: "tuple[Job, int] | None" = None
    _data: result_pb2.Result | None = None
    # Of the file that it was loaded from.
    _file: bytes | None = None

    def __init__(self, message: result_pb2.Result, draws: list[fit_pb2.Draws]) -> None:
        self.message = message
        self._draws = draws

    @classmethod
    def _of_job(cls, contents: Contents, job: "Job | None" = None, last_event: int = 0) -> Self:
        result = cls(contents.message, contents.draws)
        result._data = contents.data
        result._source = None if job is None else (job, last_event)
        return result

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Reads a job's file, with no server. The result stands for the job in every verb."""
        content = Path(path).expanduser().read_bytes()
        result = cls._of_job(_archive.decode(content, str(path)))
        result._file = content
        return result

    def save(self, path: FilePath) -> None:
        """Writes the job's file, as `motes export` does."""
        content = self._file
        if content is None and (job := self._job()):
            content = job.export()
        if content is None:
            warn(f"{path} holds only the result: its job has gone on, or its server is not there")
        _archive.write_file(path, content or _archive.encode(self._contents))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_source": None}

    def _repr_html_(self) -> str | None:
        facts = [f"{self.kind} {self.job_id}"]
        if self.message.HasField("fit"):
            facts.append("converged" if self.message.fit.converged else "not converged")
        if self.log_likelihood is not None:
            facts.append(f"log-likelihood {self.log_likelihood:.3f}")
        if self.message.times:
            facts.append(f"{len(self.message.times):,} rows")
        try:
            return as_html(self, ", ".join(facts))
        except ImportError:
            return None

    def __repr__(self) -> str:
        lines = [f"{self.kind} {self.job_id}"]
        if self.log_likelihood is not None:
            lines.append(f"  log-likelihood {self.log_likelihood:.3f}")
        for name, summary in _in_order(self.message.parameters, self.message.names.parameters):
            shown = ("mean", "sd", "r_hat", "ess_bulk", "value", "estimate", "standard_error")
            figures = [f"{key} {x:.5g}" for key, x in _fields(summary).items() if key in shown]
            lines.append(f"  {name}: {', '.join(figures)}")
        for name, each in _in_order(self.message.scores, self.message.names.observations):
            figures = [f"{key} {x:.5g}" for key, x in _fields(each).items() if key != "by_horizon"]
            lines.append(f"  {name}: {', '.join(figures)}")
        if self.message.times:
            lines.append(f"  {len(self.message.times)} rows")
        return "\n".join(lines + [f"  Warning: {warning}" for warning in self.warnings])

    @property
    def _contents(self) -> Contents:
        return Contents(self.message, self._draws, self._data or result_pb2.Result())

    @property
    def kind(self) -> str:
        """The verb that made it, such as "fit"."""
        return self.message.provenance.spec.WhichOneof("kind") or ""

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
    def data(self) -> "DataFrame":
        """The observations as the server read them, for plots. Very long data is thinned."""
        return Result(self._contents.data, []).observations

    @property
    def scores(self) -> "DataFrame":
        """By column: the mean scores of a backtest or a scored forecast. Lower is better."""
        entries = _in_order(self.message.scores, self.message.names.observations)
        frame = _frame([_fields(each) for _, each in entries]).drop(
            columns="by_horizon", errors="ignore"
        )
        return frame.set_axis([name for name, _ in entries]).rename_axis("variable")

    @property
    def scores_by_horizon(self) -> "DataFrame":
        """A line for each column and horizon of a backtest."""
        return _frame(
            [
                {"variable": name, "horizon": each.horizon, **_fields(each)}
                for name, whole in _in_order(self.message.scores, self.message.names.observations)
                for each in whole.by_horizon
            ]
        )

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

    def to_arviz(
        self,
        *,
        predictive: bool = True,
        by: str | None = None,
        progress: bool | None = None,
        **settings: int,
    ) -> Any:
        """A fit for ArviZ. Vectors and effects have their dimensions.

        Unless `predictive` is off, a prediction on the server adds the data, replicated data,
        states, derived values and log-likelihoods, `by` "group" or "row". Its settings are `paths`,
        `pointwise_draws` and `seed`.
        """
        if not self.message.HasField("fit") or not self._draws:
            raise error_for("FAILED_PRECONDITION", "only the whole result of a fit has draws")
        optional("arviz", "arviz")
        prediction = self._predict(settings, progress) if predictive else None
        return to_inference_data(self._contents, prediction, by)

    def _job(self) -> "Job | None":
        return (
            self._source[0]
            if self._source and self._source[0]._stands_at(self._source[1])
            else None
        )

    def _predict(self, settings: dict[str, int], progress: bool | None) -> Contents | None:
        from motes._default import default_client

        names = self.message.names
        rows = max(len(self.message.times), len(self._contents.data.times), 1)
        paths = _MOST_REPLICATED // (rows * (len(names.states) + len(names.observations) + 1))
        seed = settings.pop("seed", self.message.provenance.spec.seed)
        own = spec_pb2.PredictSettings(pointwise=True, paths=max(1, min(paths, 500)))
        spec = spec_pb2.JobSpec(seed=seed, predict=parse(settings, own))
        try:
            job = self._job() if self._file is None else default_client().job(self)
            if job is not None:
                return job._pointwise(spec, progress)
            reason = "its job has gone on, or its server is not there"
        except MotesError as error:
            reason = error.message
        warn(f"this has the draws alone, with no log-likelihoods or predictions: {reason}")
        return None

    def _draw_frame(self, *, warmup: bool) -> "DataFrame":
        keys: dict[str, list[int]] = {"chain": [], "iteration": []}
        values: dict[str, list[float]] = {}
        log_likelihoods: list[float] = []
        for draws in sorted(self._draws, key=lambda draws: draws.chain):
            if draws.warmup != warmup or self.kind == "predict":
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
            _dates(message.dates) if message.dates else [*message.times]
        )
        if message.origins:
            origins = (
                _dates(message.origins)
                if message.dates
                else [float(x or "nan") for x in message.origins]
            )
            columns = {**columns, "origin": origins, "horizon": [*message.horizons]}
        frame = _join(keys, columns)
        ranks = {label: rank for rank, label in enumerate(names.groups)}
        if not message.groups:
            return frame
        order = sorted(range(len(frame)), key=lambda row: ranks.get(message.groups[row], 0))
        return frame.iloc[order].reset_index(drop=True)

"""From Python's values to the API's messages."""

import functools
import json
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from motes._connection import Connection
from motes._errors import error_for
from motes._tables import PART_BYTES, Describe, cell_of, table_parts
from motes.v1 import data_pb2, fit_pb2, model_pb2, service_pb2, spec_pb2

if TYPE_CHECKING:
    import pandas as pd

ModelSource: TypeAlias = str | os.PathLike[str]
RawData: TypeAlias = (
    "pd.DataFrame | pd.Series[Any] | Mapping[str, Any] | str | bytes | os.PathLike[str]"
)
DataSource: TypeAlias = "Data | RawData"
Files: TypeAlias = "Mapping[str, DataSource]"
M = TypeVar("M", bound=Message)

# The 23 levels of the forecast hubs.
_HUB_QUANTILES = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
_KINDS = spec_pb2.JobSpec.DESCRIPTOR.oneofs_by_name["kind"].fields


@dataclass
class Data:
    """Data with the ways to read it.

    `columns` maps the model's names to the source's, or to positions from 1 such as "@4".
    `missing` is a further code for a missing value, or several.
    """

    source: RawData
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | int = ""
    date_order: str = ""
    decimal: str = ""
    missing: str | float | Iterable[str | float] = ()


def make_model(source: ModelSource) -> model_pb2.Model:
    """A string is the model's text if it has a `~` after its start, or a line break."""
    if isinstance(source, str) and ("~" in source[1:] or "\n" in source):
        if not os.path.exists(source):
            return model_pb2.Model(text=source)
    return model_pb2.Model(content=Path(source).expanduser().read_bytes(), file_name=str(source))


def upload(content: bytes, connection: Connection) -> str:
    begins = range(0, max(1, len(content)), PART_BYTES)
    parts = [service_pb2.UploadDatasetRequest(content=content[i : i + PART_BYTES]) for i in begins]
    return _send(parts, connection)


def _send(parts: list[service_pb2.UploadDatasetRequest], connection: Connection) -> str:
    return str(connection.call(lambda: connection.stub.UploadDataset(iter(parts))).dataset.id)


def describer(model: Callable[[], model_pb2.Model], connection: Connection) -> Describe:
    """The report of a bad model is empty; its job will say what is wrong."""

    @functools.cache
    def describe() -> model_pb2.ModelReport:
        request = service_pb2.CheckModelRequest(model=model())
        report: model_pb2.ModelReport = connection.call(
            lambda: connection.stub.CheckModel(request)
        ).model
        return report

    return describe


def make_data(source: DataSource, connection: Connection, describe: Describe) -> data_pb2.Data:
    """Uploads the data. A string is a file's text if it has a line break, and else its path."""
    given = source if isinstance(source, Data) else Data(source)
    several = isinstance(given.missing, Iterable) and not isinstance(given.missing, str)
    codes: Any = given.missing if several else [given.missing]
    data = data_pb2.Data(
        columns=given.columns,
        sheet=str(given.sheet),
        date_order=given.date_order,
        decimal=given.decimal,
        missing=[str(code) for code in codes],
    )
    content = given.source
    if isinstance(content, str) and "\n" in content:
        content = content.encode()
    if isinstance(content, str | os.PathLike):
        data.file_name = str(content)
        content = Path(content).expanduser().read_bytes()
    if isinstance(content, bytes):
        data.dataset_id = upload(content, connection)
    elif hasattr(content, "items"):
        data.dataset_id = _send([*table_parts(content, describe, {*given.columns})], connection)
    else:
        raise TypeError(
            f"data is a frame, a series, a dict of columns or a file, not {type(content)}"
        )
    return data


def _as_table(source: Any) -> Any:
    """Takes an array as a matrix, and keeps the labels of a frame's unnamed index."""
    if hasattr(source, "to_frame"):
        source = source.to_frame()
    if hasattr(source, "reset_index"):
        unnamed = list(source.index.names) == [None] and source.index.dtype.kind not in "iu"
        unnamed &= source.index.dtype.kind not in "Mm" and not hasattr(source.index, "start_time")
        return source.rename_axis("label") if unnamed else source
    rows = source.tolist() if hasattr(source, "tolist") else source
    if not isinstance(rows, list):
        return source
    return json.dumps([row if isinstance(row, list) else [row] for row in rows]).encode()


def add_files(files: "Files | None", connection: Connection, describe: Describe, to: Any) -> None:
    """Uploads the named files, and enters them in a request's map."""
    if files is not None and not isinstance(files, Mapping):
        raise TypeError(f"files is a dict from the model's names to data, not {type(files)}")
    for name, source in (files or {}).items():
        given = source if isinstance(source, Data) else Data(source)
        to[name].CopyFrom(
            make_data(replace(given, source=_as_table(given.source)), connection, describe)
        )


def parse(settings: Mapping[str, Any], message: M) -> M:
    """Fills a message in, by protobuf's JSON mapping. NumPy's numbers and arrays will do."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else dict(value)

    try:
        return json_format.Parse(json.dumps(settings, default=plain), message)
    except json_format.ParseError as error:
        raise error_for("INVALID_ARGUMENT", str(error)) from None


def make_spec(kind: str, settings: Mapping[str, Any], describe: Describe) -> spec_pb2.JobSpec:
    """Sorts settings into those of every job and those of this kind."""
    kinds = {each.name: each.message_type for each in _KINDS}
    own_type = kinds.get(kind)
    if own_type is None:
        raise error_for("INVALID_ARGUMENT", f"no kind '{kind}'; there are {', '.join(kinds)}")
    own = list(own_type.fields_by_name)
    common = [f.name for f in spec_pb2.JobSpec.DESCRIPTOR.fields if f not in _KINDS]
    of_fits = list(fit_pb2.FitSettings.DESCRIPTOR.fields_by_name) if kind == "backtest" else []
    fields: dict[str, Any] = {kind: {}}
    for keyword, value in settings.items():
        name = "from" if keyword == "from_" else keyword
        if value is None:
            continue
        if name not in own + common + of_fits:
            hidden = ("model", "data", "origin_id")
            allowed = ", ".join(each for each in own + common + of_fits if each not in hidden)
            raise error_for("INVALID_ARGUMENT", f"{kind} has no setting '{name}'; it has {allowed}")
        if name in ("keep", "profile") and isinstance(value, str):
            value = [value]
        elif name == "grid" and isinstance(value, Mapping):
            keys = ("parameter", "from", "to", "points")
            value = [dict(zip(keys, (axis, *span), strict=True)) for axis, span in value.items()]
        elif name == "proposal_sd" and isinstance(value, numbers.Real):
            name = "default_proposal_sd"
        elif name == "from":
            value = str(cell_of(value, describe))
        elif name == "quantiles" and isinstance(value, str | numbers.Real):
            value = _HUB_QUANTILES if value == "hub" else [value]
        if name in own + common:
            (fields[kind] if name in own else fields)[name] = value
        else:
            fields[kind]["fit"] = {**fields[kind].get("fit", {}), name: value}
    return parse(fields, spec_pb2.JobSpec())

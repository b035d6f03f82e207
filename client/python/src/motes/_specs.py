"""From Python's values to the API's messages."""

import json
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from google.protobuf import json_format
from google.protobuf.message import Message

from motes._connection import Connection
from motes._errors import error_for
from motes.v1 import data_pb2, model_pb2, service_pb2, spec_pb2

if TYPE_CHECKING:
    import pandas as pd

ModelSource: TypeAlias = str | os.PathLike[str]
RawData: TypeAlias = "pd.DataFrame | Mapping[str, Any] | str | bytes | os.PathLike[str]"
DataSource: TypeAlias = "Data | RawData"
Files: TypeAlias = "Mapping[str, DataSource]"
M = TypeVar("M", bound=Message)

_PART_BYTES = 256 << 10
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


def _cell(value: Any) -> str | float | None:
    if value is None or type(value).__name__ == "NAType" or value != value:
        return None
    if hasattr(value, "isoformat"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    if getattr(getattr(value, "dtype", None), "kind", "") == "b":
        return int(value)
    if isinstance(value, numbers.Integral):
        # An identifier may have more digits than a double holds.
        return int(value) if abs(int(value)) <= 2**53 else str(value)
    return float(value) if isinstance(value, numbers.Real) else str(value)


def _table_parts(table: Any) -> Iterator[service_pb2.UploadDatasetRequest]:
    if hasattr(table, "reset_index"):
        levels = [name for name in table.index.names if name and name not in table.columns]
        table = table.reset_index(levels) if levels else table
    columns = [(str(name), [_cell(value) for value in values]) for name, values in table.items()]
    textual = [any(isinstance(cell, str) for cell in cells) for _, cells in columns]
    width = sum(
        8 + (4 * max(len(str(cell)) for cell in cells) if text else 0)
        for (_, cells), text in zip(columns, textual, strict=True)
    )
    step = max(1, _PART_BYTES // max(1, width))
    for begin in range(0, max([1, *(len(cells) for _, cells in columns)]), step):
        part = service_pb2.UploadDatasetRequest(table=data_pb2.Table())
        for (name, cells), text in zip(columns, textual, strict=True):
            column, some = part.table.columns.add(name=name), cells[begin : begin + step]
            if text:
                column.texts.values.extend("" if cell is None else str(cell) for cell in some)
            else:
                column.numbers.values.extend(float("nan" if x is None else x) for x in some)
        yield part


def make_data(source: DataSource, connection: Connection) -> data_pb2.Data:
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
        parts = [
            service_pb2.UploadDatasetRequest(content=content[begin : begin + _PART_BYTES])
            for begin in range(0, max(1, len(content)), _PART_BYTES)
        ]
    elif hasattr(content, "items"):
        parts = list(_table_parts(content))
    else:
        raise TypeError(f"data is a frame, a dict of columns or a file, not {type(content)}")
    data.dataset_id = connection.call(lambda: connection.stub.UploadDataset(iter(parts))).dataset.id
    return data


def _as_table(source: Any) -> Any:
    """Takes an array as a matrix, and keeps the labels of a frame's unnamed index."""
    if hasattr(source, "to_frame"):
        source = source.to_frame()
    if hasattr(source, "reset_index"):
        unnamed = list(source.index.names) == [None] and source.index.dtype.kind not in "iu"
        return source.rename_axis("label") if unnamed else source
    rows = source.tolist() if hasattr(source, "tolist") else source
    if not isinstance(rows, list):
        return source
    return json.dumps([row if isinstance(row, list) else [row] for row in rows]).encode()


def add_files(files: "Files | None", connection: Connection, to: Any) -> None:
    """Uploads the named files, and enters them in a request's map."""
    if files is not None and not isinstance(files, Mapping):
        raise TypeError(f"files is a dict from the model's names to data, not {type(files)}")
    for name, source in (files or {}).items():
        given = source if isinstance(source, Data) else Data(source)
        to[name].CopyFrom(make_data(replace(given, source=_as_table(given.source)), connection))


def parse(settings: Mapping[str, Any], message: M) -> M:
    """Fills a message in, by protobuf's JSON mapping. NumPy's numbers and arrays will do."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else dict(value)

    try:
        return json_format.Parse(json.dumps(settings, default=plain), message)
    except json_format.ParseError as error:
        raise error_for("INVALID_ARGUMENT", str(error)) from None


def make_spec(kind: str, settings: Mapping[str, Any]) -> spec_pb2.JobSpec:
    """Sorts settings into those of every job and those of this kind."""
    kinds = {each.name: each.message_type for each in _KINDS}
    own_type = kinds.get(kind)
    if own_type is None:
        raise error_for("INVALID_ARGUMENT", f"no kind '{kind}'; there are {', '.join(kinds)}")
    own = list(own_type.fields_by_name)
    common = [f.name for f in spec_pb2.JobSpec.DESCRIPTOR.fields if f not in _KINDS]
    fields: dict[str, Any] = {kind: {}}
    for name, value in settings.items():
        if value is None:
            continue
        if name not in own + common:
            allowed = ", ".join(each for each in own + common if each not in ("model", "data"))
            raise error_for("INVALID_ARGUMENT", f"{kind} has no setting '{name}'; it has {allowed}")
        if name in ("keep", "profile") and isinstance(value, str):
            value = [value]
        elif name == "grid" and isinstance(value, Mapping):
            keys = ("parameter", "from", "to", "points")
            value = [dict(zip(keys, (axis, *span), strict=True)) for axis, span in value.items()]
        elif name == "proposal_sd" and isinstance(value, numbers.Real):
            name = "default_proposal_sd"
        (fields[kind] if name in own else fields)[name] = value
    return parse(fields, spec_pb2.JobSpec())

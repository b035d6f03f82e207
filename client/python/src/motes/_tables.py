"""From frames, series and dicts of columns to the API's tables."""

import datetime
import numbers
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from motes._errors import error_for
from motes.v1 import data_pb2, model_pb2, service_pb2

# Asks the server what the model declares. Few tables need that.
Describe: TypeAlias = Callable[[], model_pb2.ModelReport]

PART_BYTES = 256 << 10
_DAY = 86_400.0
_SECONDS = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "weeks": 7 * _DAY,
    "epiweeks": 7 * _DAY,
    "months": 365.2425 / 12 * _DAY,
    "quarters": 365.2425 / 4 * _DAY,
    "years": 365.2425 * _DAY,
}


def _spells_its_date(period: Any) -> bool:
    """A fiscal 2001Q1 does not begin in January 2001, and a week prints as two dates."""
    frequency: str = period.freqstr
    return frequency in ("M", "Q-DEC") or frequency.startswith(("Y-", "A-"))


def cell_of(value: Any, describe: Describe = model_pb2.ModelReport) -> str | float | None:
    """A length of time becomes a number of the model's unit, or else of days."""
    if value is None or type(value).__name__ == "NAType" or value != value:
        return None
    if type(value).__name__ == "timedelta64":
        value = value.astype("timedelta64[us]").item()
    if isinstance(value, datetime.timedelta):
        return value.total_seconds() / _SECONDS.get(describe().time_unit, _DAY)
    if hasattr(value, "start_time") and not _spells_its_date(value):
        value = value.start_time
    if hasattr(value, "isoformat"):
        return str(value.isoformat()).removesuffix("T00:00:00")
    if getattr(getattr(value, "dtype", None), "kind", "") == "b":
        return int(value)
    if isinstance(value, numbers.Integral):
        # An identifier may have more digits than a double holds.
        return int(value) if abs(int(value)) <= 2**53 else str(value)
    return float(value) if isinstance(value, numbers.Real) else str(value)


def _frame_of(series: Any, describe: Describe, mapped: set[str]) -> Any:
    """A series is the model's one observed column, whatever its name."""
    observed = list(describe().observations)
    if len(observed) == 1 and observed[0] not in mapped:
        return series.to_frame(observed[0])
    if series.name is None:
        raise error_for(
            "INVALID_ARGUMENT", "give the series the name of one of the model's columns"
        )
    return series.to_frame()


def _with_index(frame: Any, describe: Describe, mapped: set[str]) -> Any:
    """Named levels are columns. An unnamed index is the time, if the model lacks that otherwise."""
    index = frame.index
    times = index.dtype.kind in "Mmf" or hasattr(index, "start_time")
    counts_rows = index.dtype.kind in "iu" and list(index) == list(range(len(index)))
    if list(index.names) == [None] and (times or (index.dtype.kind in "iu" and not counts_rows)):
        time = describe().time_column
        known = {str(name).casefold() for name in (*frame.columns, *mapped)}
        if time and time.casefold() not in known and (times or len(frame.columns) == 1):
            frame = frame.rename_axis(time)
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    return frame.reset_index(levels) if levels else frame


def table_parts(
    table: Any, describe: Describe, mapped: set[str]
) -> Iterator[service_pb2.UploadDatasetRequest]:
    """`mapped` has the model's columns that the user has named in the table."""
    if hasattr(table, "to_frame"):
        table = _frame_of(table, describe, mapped)
    if hasattr(table, "reset_index"):
        table = _with_index(table, describe, mapped)
    columns = [
        (str(name), [cell_of(value, describe) for value in values])
        for name, values in table.items()
    ]
    textual = [any(isinstance(cell, str) for cell in cells) for _, cells in columns]
    width = sum(
        8 + (4 * max(len(str(cell)) for cell in cells) if text else 0)
        for (_, cells), text in zip(columns, textual, strict=True)
    )
    step = max(1, PART_BYTES // max(1, width))
    for begin in range(0, max([1, *(len(cells) for _, cells in columns)]), step):
        part = service_pb2.UploadDatasetRequest(table=data_pb2.Table())
        for (name, cells), text in zip(columns, textual, strict=True):
            column, some = part.table.columns.add(name=name), cells[begin : begin + step]
            if text:
                column.texts.values.extend("" if cell is None else str(cell) for cell in some)
            else:
                column.numbers.values.extend(float("nan" if x is None else x) for x in some)
        yield part

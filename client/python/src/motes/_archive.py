"""A job's file: see JobArchive in the API."""

import os
import zlib
from dataclasses import dataclass
from pathlib import Path

from google.protobuf.message import DecodeError

from motes._errors import error_for
from motes._pages import merge_page
from motes.v1 import archive_pb2, fit_pb2, job_pb2, result_pb2

FilePath = str | os.PathLike[str]

_SIGNATURE = b"\x89MOTES\r\n"
_FORMAT = 1


@dataclass
class Contents:
    """What a Result needs."""

    message: result_pb2.Result
    draws: list[fit_pb2.Draws]
    data: result_pb2.Result


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _parse(content: bytes, name: str) -> archive_pb2.JobArchive:
    if not content.startswith(_SIGNATURE):
        raise error_for("INVALID_ARGUMENT", f"{name} is not a job file of Motes")
    damaged = error_for("INVALID_ARGUMENT", f"{name} is damaged or cut short")
    if _checksum(content[:-4]) != content[-4:]:
        raise damaged
    try:
        archive = archive_pb2.JobArchive.FromString(content[len(_SIGNATURE) : -4])
    except DecodeError:
        raise damaged from None
    if archive.format > _FORMAT:
        advice = f"has format {archive.format}, which needs a later release of Motes"
        raise error_for("INVALID_ARGUMENT", f"{name} {advice}")
    return archive


def decode(content: bytes, name: str) -> Contents:
    archive = _parse(content, name)
    message, events = archive.result, archive.events
    first_rows = max((i for i, event in enumerate(events) if event.replaces), default=0)
    draws: list[fit_pb2.Draws] = []
    for place, event in enumerate(events):
        if event.HasField("rows") and place >= first_rows:
            merge_page(event.rows.columns, message)
        elif event.HasField("draws"):
            draws.append(event.draws)
        elif event.HasField("appended"):
            draws.clear()
            message.provenance.appended.append(event.appended)
            message.provenance.appended_files.extend(event.appended_files)
            if event.replaces:
                message.provenance.replacements.append(event.appended.dataset_id)
    return Contents(message, draws, archive.data)


def encode(contents: Contents) -> bytes:
    """A file of the result alone, from which no job can go on."""
    archive = archive_pb2.JobArchive(
        format=_FORMAT,
        spec=contents.message.provenance.spec,
        result=contents.message,
        events=[job_pb2.Event(draws=draws) for draws in contents.draws],
        data=contents.data,
    )
    content = _SIGNATURE + archive.SerializeToString(deterministic=True)
    return content + _checksum(content)


def write_file(path: FilePath, content: bytes) -> None:
    """An earlier file stays whole until the new one is."""
    target = Path(path).expanduser()
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)

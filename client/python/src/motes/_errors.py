"""Exceptions, which carry the server's message."""

import importlib
import inspect
import warnings
from pathlib import Path
from types import ModuleType


class MotesError(Exception):
    """`code` is the name of a gRPC status, such as "FAILED_PRECONDITION"."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.message = message
        self.code = code


class InvalidArgumentError(MotesError, ValueError):
    """A bad model, file or setting."""


class NotFoundError(MotesError, LookupError):
    """No such job or dataset."""


class UnavailableError(MotesError):
    """There is no server, or it did not come back in time."""


class JobError(MotesError):
    """The job failed or was cancelled."""


class MotesWarning(UserWarning):
    """A reason to doubt a result."""


def warn(*messages: str) -> None:
    """As from the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, MotesWarning, stacklevel=level)


def error_for(code: str, message: str) -> MotesError:
    kinds: dict[str, type[MotesError]] = {
        "INVALID_ARGUMENT": InvalidArgumentError,
        "NOT_FOUND": NotFoundError,
        "UNAVAILABLE": UnavailableError,
    }
    return kinds.get(code, MotesError)(message, code)


def optional(module: str, extra: str) -> ModuleType:
    """Imports a module of an optional extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"this needs {module}, which the extra motes[{extra}] has") from error

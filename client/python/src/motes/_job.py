"""A job on the server."""

from __future__ import annotations

import inspect
import uuid
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from motes._connection import Connection
from motes._errors import JobError, MotesError, MotesWarning, NotFoundError
from motes._pages import merge_page
from motes._progress import ProgressBar
from motes._result import Result
from motes._specs import DataSource, Files, add_files, make_data, parse
from motes.v1 import fit_pb2, job_pb2, result_pb2
from motes.v1 import service_pb2 as api


def new_id(request_id: str | None) -> str:
    return request_id or uuid.uuid4().hex


def _warn(message: result_pb2.Result, *others: str) -> None:
    """As from the caller's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    for warning in [*others, *message.warnings]:
        warnings.warn(warning, MotesWarning, stacklevel=level)


def _check(status: job_pb2.Job) -> None:
    if status.state == job_pb2.JOB_STATE_FAILED:
        raise JobError(f"job {status.id} failed: {status.error}", "ABORTED")
    if status.state == job_pb2.JOB_STATE_CANCELLED:
        raise JobError(f"job {status.id} was cancelled", "CANCELLED")


class Job:
    """It goes on in the server whatever becomes of this object, and on Ctrl-C."""

    def __init__(self, connection: Connection, job_id: str) -> None:
        self._connection = connection
        self.id = job_id

    def __repr__(self) -> str:
        return f"Job({self.id!r})"

    def status(self) -> job_pb2.Job:
        """Its state, progress, spec and `dashboard_url`."""
        status: job_pb2.Job = self._call("GetJob", api.GetJobRequest(job_id=self.id)).job
        return status

    def watch(
        self, after_event: int = 0, *, progress_only: bool = False
    ) -> Iterator[job_pb2.Event]:
        """Yields each event after this one as it happens, until the job ends."""
        request = api.WatchJobRequest(
            job_id=self.id, after_event=after_event, progress_only=progress_only
        )
        for batch in self._connection.watch(request):
            yield from batch.events

    def wait(self, *, progress: bool | None = None) -> job_pb2.Job:
        """Blocks until the job ends, in whatever state, and returns its status."""
        status = self.status()
        request = api.WatchJobRequest(
            job_id=self.id, after_event=status.last_event, progress_only=True
        )
        bar = ProgressBar(f"{status.kind} {self.id}", progress)
        try:
            for batch in self._connection.watch(request):
                bar.show(batch)
                status = batch.job
        finally:
            bar.close()
        return status

    def result(self, *, progress: bool | None = None) -> Result:
        """Waits for the result. Its warnings are also raised as `MotesWarning`."""
        while True:
            status = self.wait(progress=progress)
            _check(status)
            message = result_pb2.Result()
            # Otherwise the job has gone on, and what was read is of its old result.
            if self._add_pages("", message) and self.status().last_event == status.last_event:
                _warn(message, *filter(None, [status.error]))
                return Result(message, self._draws(status))

    def cancel(self) -> job_pb2.Job:
        status: job_pb2.Job = self._call("CancelJob", api.CancelJobRequest(job_id=self.id)).job
        return status

    def finish(self) -> Job:
        """Makes a running or cancelled job end soon, with the result of its work so far."""
        self._call("FinishJob", api.FinishJobRequest(job_id=self.id))
        return self

    def extend(self, *, request_id: str | None = None, **settings: float) -> Job:
        """Goes on by `iterations`; or for a fit, to `target_ess` within `max_iterations`."""
        extension = parse(settings, fit_pb2.Extension())
        self._call(
            "ExtendJob",
            api.ExtendJobRequest(
                job_id=self.id, extension=extension, request_id=new_id(request_id)
            ),
        )
        return self

    def append(
        self, data: DataSource, *, files: Files | None = None, request_id: str | None = None
    ) -> Result:
        """Takes a filter, or a fit by smc2, through more rows. The result has only those."""
        request = api.AppendRowsRequest(
            job_id=self.id,
            data=make_data(data, self._connection),
            request_id=new_id(request_id),
            recognize_repeats=request_id is None,
        )
        add_files(files, self._connection, request.files)
        while True:
            try:
                response = self._call("AppendRows", request)
            except MotesError as error:
                if error.message.startswith("the rows were not appended"):
                    raise JobError(f"job {self.id}: {error.message}", "ABORTED") from None
                if error.code != "ABORTED":
                    raise
            else:
                message, token = response.result, response.next_page_token
                if response.HasField("result") and (not token or self._add_pages(token, message)):
                    _warn(message)
                    return Result(message, [])
            _check(self.wait(progress=False))

    def delete(self) -> None:
        attempts = 0

        def attempt() -> None:
            nonlocal attempts
            attempts += 1
            self._connection.stub.DeleteJob(api.DeleteJobRequest(job_id=self.id))

        try:
            self._connection.call(attempt)
        except NotFoundError:
            # An earlier attempt may have done it, and only its answer been lost.
            if attempts == 1:
                raise

    def _call(self, method: str, request: Any) -> Any:
        return self._connection.call(lambda: getattr(self._connection.stub, method)(request))

    def _add_pages(self, token: str, message: result_pb2.Result) -> bool:
        """False if the job has gone on."""
        while True:
            try:
                request = api.GetResultRequest(job_id=self.id, page_token=token)
                page = self._call("GetResult", request)
            except MotesError as error:
                if error.code in ("ABORTED", "FAILED_PRECONDITION"):
                    return False
                raise
            merge_page(page.result, message)
            if not (token := page.next_page_token):
                return True

    def _draws(self, status: job_pb2.Job) -> list[fit_pb2.Draws]:
        draws: list[fit_pb2.Draws] = []
        if status.kind not in ("fit", "maximize"):
            return draws
        for event in self.watch():
            if event.HasField("appended"):
                draws.clear()
            elif event.HasField("draws"):
                draws.append(event.draws)
            if event.number == status.last_event:
                break
        return draws

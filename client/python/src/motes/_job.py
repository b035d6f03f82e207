"""A job on the server."""

from __future__ import annotations

import contextlib
import uuid
from collections.abc import Iterator
from typing import Any

from motes._archive import Contents
from motes._connection import Connection
from motes._errors import JobError, MotesError, NotFoundError, warn
from motes._pages import merge_page
from motes._progress import ProgressBar
from motes._result import Result
from motes._specs import DataSource, Files, add_files, describer, make_data, parse, upload
from motes.v1 import fit_pb2, job_pb2, result_pb2, spec_pb2
from motes.v1 import service_pb2 as api


def new_id(request_id: str | None) -> str:
    return request_id or uuid.uuid4().hex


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

    @classmethod
    def _submit(
        cls, connection: Connection, spec: spec_pb2.JobSpec, request_id: str | None = None
    ) -> Job:
        """Waits for any jobs that the new one goes on from."""
        request = api.SubmitJobRequest(spec=spec, request_id=new_id(request_id))
        named = [*spec.compare.job_ids, spec.forecast.job_id, spec.predict.job_id, spec.fit.warm]
        while True:
            try:
                return cls(
                    connection, connection.call(lambda: connection.stub.SubmitJob(request)).job.id
                )
            except MotesError as error:
                if error.code != "ABORTED" or not any(named):
                    raise
            for job_id in filter(None, named):
                cls(connection, job_id).wait(progress=False)

    @classmethod
    def _of_file(cls, connection: Connection, content: bytes, *, reuse: bool) -> Job:
        request = api.ImportJobRequest(
            dataset_id=upload(content, connection),
            reuse=reuse,
            request_id="" if reuse else new_id(None),
        )
        return cls(connection, connection.call(lambda: connection.stub.ImportJob(request)).job.id)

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
                warn(*filter(None, [status.error]), *message.warnings)
                contents = Contents(message, self._draws(status), self._data(status))
                return Result._of_job(contents, self, status.last_event)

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
        self,
        data: DataSource,
        *,
        files: Files | None = None,
        request_id: str | None = None,
        replace: bool = False,
    ) -> Result:
        """Takes a filter, or a fit by smc2, through more rows. The result has only those.

        With `replace` they revise the rows at their times, and the result has all the rows.
        """
        describe = describer(lambda: self.status().spec.model, self._connection)
        request = api.AppendRowsRequest(
            job_id=self.id,
            data=make_data(data, self._connection, describe),
            replace=replace,
            request_id=new_id(request_id),
            recognize_repeats=request_id is None,
        )
        add_files(files, self._connection, describe, request.files)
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
                    warn(*message.warnings)
                    return Result(message, [])
            _check(self.wait(progress=False))

    def export(self) -> bytes:
        """The bytes of the job's file, once it has succeeded."""
        _check(self.wait(progress=False))
        request = api.ExportJobRequest(job_id=self.id)
        return self._connection.call(
            lambda: b"".join(part.content for part in self._connection.stub.ExportJob(request))
        )

    def _stands_at(self, last_event: int) -> bool:
        """Whether the server answers now, and the job has not gone on since that event."""
        return self._connection.has_job(self.id) and self.status().last_event == last_event

    def _pointwise(self, settings: spec_pb2.JobSpec, progress: bool | None) -> Contents:
        """Runs a prediction, of which the server keeps nothing."""
        settings.predict.job_id = self.id
        job = Job._submit(self._connection, settings)
        try:
            return job.result(progress=progress)._contents
        finally:
            job.delete()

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

    def _data(self, status: job_pb2.Job) -> result_pb2.Result:
        """A result is whole without it, so data that has expired is no error."""
        if status.kind not in ("simulate", "likelihood", "compare"):
            with contextlib.suppress(MotesError):
                data: result_pb2.Result = self._call(
                    "GetData", api.GetDataRequest(job_id=self.id)
                ).columns
                return data
        return result_pb2.Result()

    def _draws(self, status: job_pb2.Job) -> list[fit_pb2.Draws]:
        draws: list[fit_pb2.Draws] = []
        if status.kind not in ("fit", "maximize", "predict"):
            return draws
        for event in self.watch():
            if event.HasField("appended"):
                draws.clear()
            elif event.HasField("draws"):
                draws.append(event.draws)
            if event.number == status.last_event:
                break
        return draws

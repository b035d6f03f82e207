"""The verbs of the command line."""

from __future__ import annotations

import builtins
import os
import shutil
import subprocess
from collections.abc import Iterator
from typing import Any, Self

from motes._connection import Connection
from motes._credentials import Credentials
from motes._errors import JobError, MotesError, error_for
from motes._job import Job, new_id
from motes._result import Result
from motes._specs import DataSource, Files, ModelSource, add_files, make_data, make_model, make_spec
from motes.v1 import job_pb2
from motes.v1 import service_pb2 as api

JobRef = Job | Result | str


def _id_of(job: JobRef) -> str:
    return job if isinstance(job, str) else job.id if isinstance(job, Job) else job.job_id


class Client:
    """A connection to a server.

    A model is its text or its file's path. Data is a pandas frame, a dict of columns, a file's
    path or its bytes. Settings are the fields of the API's JobSpec and of its kind's settings,
    such as `seed=1`, `set={"a": 0.5}` or `target_ess=1000`.

    The verbs block, with a progress bar unless `progress=False`. `submit` returns at once.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        credentials: Credentials | None = None,
        reconnect_timeout: float = 600,
    ) -> None:
        """The address is HOST:PORT; by default MOTES_SERVER, or else 127.0.0.1:50051.

        With no credentials, those of the environment are used.
        """
        self.address = address or os.environ.get("MOTES_SERVER") or "127.0.0.1:50051"
        credentials = credentials or Credentials.from_environment()
        self._connection = Connection(self.address, reconnect_timeout, credentials)
        self._server: subprocess.Popen[str] | None = None

    @classmethod
    def local(cls, *, workers: int | None = None, program: str = "motes-server") -> Self:
        """Starts a private server, which keeps nothing and ends on `close` or with Python."""
        if (path := shutil.which(program)) is None:
            raise error_for("UNAVAILABLE", f"cannot find {program}; put it on the PATH")
        command = [path, "--listen=127.0.0.1:0", "--http=off", "--store=:memory:"]
        command += ["--log-level=error", "--exit-with-parent"]
        command += [] if workers is None else [f"--workers={workers}"]
        # In a session of its own, so that Ctrl-C in Python does not end it.
        server = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, start_new_session=True
        )
        assert server.stdout is not None
        with server.stdout:
            words = server.stdout.readline().split()
        if not words:
            raise error_for("UNAVAILABLE", f"{program} ended with status {server.wait()}")
        client = cls(words[-1], credentials=Credentials(), reconnect_timeout=2)
        client._server = server
        return client

    def close(self) -> None:
        self._connection.close()
        if self._server is not None:
            self._server.terminate()
            self._server.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def check(
        self, model: ModelSource, data: DataSource | None = None, *, files: Files | None = None
    ) -> api.CheckModelResponse:
        """Says what the model declares and how the data is read. Raises on a bad model."""
        request = api.CheckModelRequest(model=make_model(model))
        if data is not None:
            request.data.CopyFrom(make_data(data, self._connection))
        add_files(files, self._connection, request.files)
        check: api.CheckModelResponse = self._connection.call(
            lambda: self._connection.stub.CheckModel(request)
        )
        if check.errors:
            raise error_for("INVALID_ARGUMENT", check.formatted_errors.rstrip())
        return check

    def submit(
        self,
        kind: str,
        model: ModelSource | None = None,
        data: DataSource | None = None,
        *,
        files: Files | None = None,
        request_id: str | None = None,
        **settings: Any,
    ) -> Job:
        """Queues a job of a kind such as "fit". One `request_id` gives one job.

        `files` has the tables and inputs that the model names, each in any form that data takes.
        """
        request = api.SubmitJobRequest(
            spec=make_spec(kind, settings), request_id=new_id(request_id)
        )
        if model is not None:
            request.spec.model.CopyFrom(make_model(model))
        if data is not None:
            request.spec.data.CopyFrom(make_data(data, self._connection))
        add_files(files, self._connection, request.spec.files)
        earlier = [*request.spec.compare.job_ids, *filter(None, [request.spec.forecast.job_id])]
        while True:
            try:
                response = self._connection.call(lambda: self._connection.stub.SubmitJob(request))
            except MotesError as error:
                if error.code != "ABORTED" or not earlier:
                    raise
                for job in earlier:
                    self.job(job).wait(progress=False)
            else:
                return self.job(response.job.id)

    def simulate(
        self, model: ModelSource, data: DataSource | None = None, **settings: Any
    ) -> Result:
        """Draws states and observations, at the rows of the data or for `rows=N`."""
        return self._run("simulate", model, data, settings)

    def likelihood(self, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Estimates the log-likelihood, perhaps over `grid={"a": (0.5, 1.5, 21)}`."""
        return self._run("likelihood", model, data, settings)

    def filter(self, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Summarises the states at each row, given the data up to it."""
        return self._run("filter", model, data, settings)

    def smooth(self, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Summarises the states at each row, given the later rows too."""
        return self._run("smooth", model, data, settings)

    def fit(self, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Draws from the posterior of the parameters and the states."""
        return self._run("fit", model, data, settings)

    def maximize(self, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Finds the maximum of the likelihood."""
        return self._run("maximize", model, data, settings)

    def forecast(self, job: JobRef, data: DataSource | None = None, **settings: Any) -> Result:
        """Goes on from a filter or a fit, for `rows=N` or at the rows of the data."""
        return self._run("forecast", None, data, {**settings, "job_id": _id_of(job)})

    def compare(self, *jobs: JobRef, **settings: Any) -> Result:
        """Sets fits of the same data side by side."""
        return self._run("compare", None, None, {**settings, "job_ids": [*map(_id_of, jobs)]})

    def job(self, job: JobRef) -> Job:
        return Job(self._connection, _id_of(job))

    def list(self, limit: int = 100) -> builtins.list[job_pb2.Job]:
        """The statuses of the newest jobs."""
        jobs: builtins.list[job_pb2.Job] = []
        request = api.ListJobsRequest()
        while len(jobs) < limit:
            request.page_size = min(limit - len(jobs), 1000)
            page = self._connection.call(lambda: self._connection.stub.ListJobs(request))
            jobs += page.jobs
            if not page.next_page_token:
                break
            request.page_token = page.next_page_token
        return jobs

    def watch(
        self, job: JobRef, after_event: int = 0, *, progress_only: bool = False
    ) -> Iterator[job_pb2.Event]:
        return self.job(job).watch(after_event, progress_only=progress_only)

    def result(self, job: JobRef, *, progress: bool | None = None) -> Result:
        return self.job(job).result(progress=progress)

    def cancel(self, job: JobRef) -> job_pb2.Job:
        return self.job(job).cancel()

    def finish(self, job: JobRef, *, progress: bool | None = None) -> Result:
        """Stops a job, and gives the result of its work so far."""
        return self.job(job).finish().result(progress=progress)

    def extend(self, job: JobRef, *, progress: bool | None = None, **settings: Any) -> Result:
        extended = self.job(job).extend(**settings)
        if error := extended.wait(progress=progress).error:
            raise JobError(f"job {extended.id}: {error}", "ABORTED")
        return extended.result(progress=False)

    def append(
        self,
        job: JobRef,
        data: DataSource,
        *,
        files: Files | None = None,
        request_id: str | None = None,
    ) -> Result:
        return self.job(job).append(data, files=files, request_id=request_id)

    def delete(self, job: JobRef) -> None:
        self.job(job).delete()

    def _run(
        self,
        kind: str,
        model: ModelSource | None,
        data: DataSource | None,
        settings: dict[str, Any],
    ) -> Result:
        progress = settings.pop("progress", None)
        return self.submit(kind, model, data, **settings).result(progress=progress)

"""The verbs of the command line."""

from __future__ import annotations

import builtins
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from motes._archive import FilePath, write_file
from motes._connection import Connection
from motes._credentials import Credentials
from motes._errors import JobError, error_for
from motes._job import Job
from motes._private_server import PROGRAM, PrivateServer
from motes._result import Result
from motes._specs import (
    DataSource,
    Files,
    ModelSource,
    add_files,
    describer,
    make_data,
    make_model,
    make_spec,
)
from motes.v1 import job_pb2, model_pb2
from motes.v1 import service_pb2 as api

# A string is a job's id, unless it is the path of a job's file.
JobRef = Job | Result | str | os.PathLike[str]


class Client:
    """A connection to a server.

    A model is its text or its file's path. Data is a pandas frame or series, a dict of columns, a
    file's path or its bytes. Settings are the fields of the API's JobSpec and of its kind's
    settings, such as `seed=1`, `set={"a": 0.5}` or `target_ess=1000`.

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
        self._server: PrivateServer | None = None

    @classmethod
    def local(
        cls, *, workers: int | None = None, program: str = PROGRAM, store: FilePath | bool = False
    ) -> Self:
        """Starts a private server, which ends on `close` or with Python.

        It keeps nothing, unless `store` is a file's path, or True for the user's own store.
        """
        server = PrivateServer(program, workers, store)
        client = cls(
            server.address, credentials=Credentials(token=server.token), reconnect_timeout=2
        )
        client._server = server
        return client

    @property
    def closed(self) -> bool:
        """By `close`, or by the end of its private server."""
        return self._connection.closed or (self._server is not None and self._server.has_ended())

    def close(self) -> None:
        self._connection.close()
        if self._server is not None:
            self._server.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def check(
        self, model: ModelSource, data: DataSource | None = None, *, files: Files | None = None
    ) -> api.CheckModelResponse:
        """Says what the model declares and how the data is read. Raises on a bad model."""
        request = api.CheckModelRequest(model=make_model(model))
        describe = describer(lambda: request.model, self._connection)
        if data is not None:
            request.data.CopyFrom(make_data(data, self._connection, describe))
        add_files(files, self._connection, describe, request.files)
        check: api.CheckModelResponse = self._connection.call(
            lambda: self._connection.stub.CheckModel(request)
        )
        if check.errors:
            raise error_for("INVALID_ARGUMENT", check.formatted_errors.rstrip())
        return check

    def submit(
        self,
        /,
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
        for name in ("job_id", "warm"):
            if settings.get(name) is not None:
                settings[name] = self.job(settings[name]).id
        given = None if model is None else make_model(model)
        describe = describer(
            lambda: given or self._model_of(settings.get("job_id")), self._connection
        )
        spec = make_spec(kind, settings, describe)
        if given is not None:
            spec.model.CopyFrom(given)
        if data is not None:
            spec.data.CopyFrom(make_data(data, self._connection, describe))
        add_files(files, self._connection, describe, spec.files)
        return Job._submit(self._connection, spec, request_id)

    def simulate(
        self, /, model: ModelSource, data: DataSource | None = None, **settings: Any
    ) -> Result:
        """Draws states and observations, at the rows of the data or for `rows=N`.

        With `replicates=R` it summarises that many, which is the prior predictive.
        """
        return self._run("simulate", model, data, settings)

    def likelihood(self, /, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Estimates the log-likelihood, perhaps over `grid={"a": (0.5, 1.5, 21)}`."""
        return self._run("likelihood", model, data, settings)

    def filter(self, /, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Summarises the states at each row, given the data up to it."""
        return self._run("filter", model, data, settings)

    def smooth(self, /, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Summarises the states at each row, given the later rows too."""
        return self._run("smooth", model, data, settings)

    def fit(self, /, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Draws from the posterior. With `warm=JOB` it starts from an earlier fit."""
        return self._run("fit", model, data, settings)

    def maximize(self, /, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Finds the maximum of the likelihood."""
        return self._run("maximize", model, data, settings)

    def forecast(self, /, job: JobRef, data: DataSource | None = None, **settings: Any) -> Result:
        """Goes on from a filter, fit or maximisation, for `rows=N` or at the rows of the data.

        `set={"a": 1}`, perhaps with `from_=TIME`, makes a scenario. `score=True` compares the
        forecast with the data's observations.
        """
        return self._run("forecast", None, data, {**settings, "job_id": job})

    def predict(self, /, job: JobRef, **settings: Any) -> Result:
        """The posterior predictive for the job's own rows; with `paths=N`, whole data sets too."""
        return self._run("predict", None, None, {**settings, "job_id": job})

    def backtest(self, /, model: ModelSource, data: DataSource, **settings: Any) -> Result:
        """Scores forecasts of `rows=N` from each of the last `origins=K` times."""
        return self._run("backtest", model, data, settings)

    def compare(self, /, *jobs: JobRef, **settings: Any) -> Result:
        """Sets fits of the same data side by side."""
        ids = [self.job(job).id for job in jobs]
        return self._run("compare", None, None, {**settings, "job_ids": ids})

    def job(self, job: JobRef) -> Job:
        """A job's file, or a result that was loaded from one, is imported if need be."""
        if isinstance(job, Job):
            return Job(self._connection, job.id)
        if isinstance(job, Result):
            content = job._file
            if content is None:
                return Job(self._connection, job.job_id)
        elif isinstance(job, str) and not (os.path.isfile(job) or {*job} & {*"./~"}):
            return Job(self._connection, job)
        else:
            content = Path(job).expanduser().read_bytes()
        return Job._of_file(self._connection, content, reuse=True)

    def export(self, job: JobRef, path: FilePath) -> None:
        """Writes the one file that stands for a job anywhere."""
        write_file(path, self.job(job).export())

    def import_job(self, path: FilePath) -> Job:
        """Makes a new job of such a file."""
        return Job._of_file(self._connection, Path(path).expanduser().read_bytes(), reuse=False)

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

    def extend(self, /, job: JobRef, *, progress: bool | None = None, **settings: Any) -> Result:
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
        replace: bool = False,
    ) -> Result:
        """Takes a filter or an smc2 fit through more rows, or with `replace`, revised ones."""
        return self.job(job).append(data, files=files, request_id=request_id, replace=replace)

    def delete(self, job: JobRef) -> None:
        self.job(job).delete()

    def _model_of(self, job_id: str | None) -> model_pb2.Model:
        return self.job(job_id).status().spec.model if job_id else model_pb2.Model()

    def _run(
        self,
        kind: str,
        model: ModelSource | None,
        data: DataSource | None,
        settings: dict[str, Any],
    ) -> Result:
        progress = settings.pop("progress", None)
        return self.submit(kind, model, data, **settings).result(progress=progress)

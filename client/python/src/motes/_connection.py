"""A channel whose calls are repeated while the server is away."""

import functools
import time
from collections.abc import Callable, Generator
from types import SimpleNamespace
from typing import Any, TypeVar

import grpc

from motes._credentials import Credentials, headers_of, is_loopback, tls_of
from motes._errors import error_for
from motes.v1 import service_pb2, service_pb2_grpc

T = TypeVar("T")

_OPTIONS = [
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.keepalive_time_ms", 15_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.use_local_subchannel_pool", 1),
]
_FIRST_PATIENCE = 2.0
_PAUSE = 0.2


def _is_reset(error: grpc.RpcError) -> bool:
    """A proxy resets a stream that has been quiet for too long, or whose server has gone.

    Only the message tells this from an error of the server's own.
    """
    details = error.details() or ""
    return error.code().name in ("INTERNAL", "UNKNOWN") and (
        "RST_STREAM" in details or details.startswith("Stream removed")
    )


class Connection:
    def __init__(self, address: str, patience: float, credentials: Credentials) -> None:
        self._address = address
        self._patience = patience
        self._answered = False
        self.closed = False
        self._tls = tls_of(credentials)
        headers = headers_of(credentials, address, encrypted=self._tls is not None)
        # gRPC would send even loopback calls through $https_proxy.
        options = [*_OPTIONS, ("grpc.enable_http_proxy", int(not is_loopback(address)))]
        self._channel = (
            grpc.insecure_channel(address, options)
            if self._tls is None
            else grpc.secure_channel(address, self._tls, options)
        )
        calls = vars(service_pb2_grpc.MotesServiceStub(self._channel))  # type: ignore[no-untyped-call]
        self.stub: Any = SimpleNamespace(
            **{name: functools.partial(call, metadata=headers) for name, call in calls.items()}
        )

    def close(self) -> None:
        self.closed = True
        self._channel.close()

    def has_job(self, job_id: str) -> bool:
        """Asks once, and does not wait for a server that is away."""
        try:
            request = service_pb2.GetJobRequest(job_id=job_id)
            return not self.closed and bool(self.stub.GetJob(request, timeout=10))
        except grpc.RpcError:
            return False

    def call(self, attempt: Callable[[], T]) -> T:
        lost = None
        while True:
            try:
                response = attempt()
            except grpc.RpcError as error:
                lost = self._pause(error, lost)
            else:
                self._answered = True
                return response

    def watch(
        self, request: service_pb2.WatchJobRequest
    ) -> Generator[service_pb2.WatchJobResponse, None, None]:
        """Yields each event once, and moves the request's `after_event` along."""
        lost = None
        while True:
            stream = self.stub.WatchJob(request)
            responded = False
            try:
                for batch in stream:
                    self._answered, responded, lost = True, True, None
                    if batch.events:
                        request.after_event = batch.events[-1].number
                    yield batch
                return
            except grpc.RpcError as error:
                # The reset of a stream that was working is no outage, unless the next one fails.
                if responded and _is_reset(error):
                    time.sleep(_PAUSE)
                else:
                    lost = self._pause(error, lost)
            finally:
                stream.cancel()

    def _pause(self, error: grpc.RpcError, lost: float | None) -> float:
        """Raises, unless the call may be repeated. Returns when the server was lost."""
        code = error.code().name
        # A server that is stopping cancels the calls that it has not answered.
        if code not in ("UNAVAILABLE", "CANCELLED") and not _is_reset(error):
            self._answered = True
            raise error_for(code, error.details() or code) from None
        outage = (error.details() or "").startswith("the store ")
        self._answered |= outage
        lost = time.monotonic() if lost is None else lost
        if time.monotonic() - lost < (self._patience if self._answered else _FIRST_PATIENCE):
            time.sleep(_PAUSE)
            return lost
        message = f"no server answers at {self._address}; start motes-server, or use Client.local()"
        if outage:
            message = error.details() or code
        elif self._answered:
            message = f"lost the server at {self._address}; its jobs go on when it is back"
        elif self._tls is not None:
            doubt = "one side does not trust the other's certificate"
            message = f"no server answers at {self._address} over TLS, or {doubt}"
        raise error_for("UNAVAILABLE", message) from None

"""The verbs as plain functions, on one client that needs no setting up."""

import atexit
import functools
import os
import threading
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from motes._client import Client

P = ParamSpec("P")
T = TypeVar("T")

_lock = threading.Lock()
_clients: dict[int, Client] = {}  # by process, since a fork cannot share its parent's channel


def _close() -> None:
    if client := _clients.pop(os.getpid(), None):
        client.close()


atexit.register(_close)


def default_client() -> Client:
    """That of `motes.fit` and its like: MOTES_SERVER, or a private server with a lasting store."""
    with _lock:
        client = _clients.get(os.getpid())
        if client is None or client.closed:
            _close()
            client = Client() if os.environ.get("MOTES_SERVER") else Client.local(store=True)
            _clients[os.getpid()] = client
        return client


def _function(method: Callable[Concatenate[Client, P], T]) -> Callable[P, T]:
    @functools.wraps(method, assigned=("__name__", "__doc__"))
    def function(*arguments: P.args, **settings: P.kwargs) -> T:
        return method(default_client(), *arguments, **settings)

    # So that help shows the signature without `self`.
    function.__wrapped__ = functools.partial(method, None)  # type: ignore[arg-type]
    return function


check = _function(Client.check)
submit = _function(Client.submit)
simulate = _function(Client.simulate)
likelihood = _function(Client.likelihood)
filter = _function(Client.filter)
smooth = _function(Client.smooth)
fit = _function(Client.fit)
maximize = _function(Client.maximize)
predict = _function(Client.predict)
forecast = _function(Client.forecast)
backtest = _function(Client.backtest)
compare = _function(Client.compare)
extend = _function(Client.extend)
append = _function(Client.append)

"""A client of Motes, the inference service for state-space models.

result = motes.fit("nile.ssm", dataframe)
print(result.parameters)
"""

from motes._client import Client
from motes._credentials import Credentials
from motes._default import append as append
from motes._default import backtest as backtest
from motes._default import check as check
from motes._default import compare as compare
from motes._default import default_client as default_client
from motes._default import extend as extend
from motes._default import filter as filter
from motes._default import fit as fit
from motes._default import forecast as forecast
from motes._default import likelihood as likelihood
from motes._default import maximize as maximize
from motes._default import predict as predict
from motes._default import simulate as simulate
from motes._default import smooth as smooth
from motes._default import submit as submit
from motes._errors import (
    InvalidArgumentError,
    JobError,
    MotesError,
    MotesWarning,
    NotFoundError,
    UnavailableError,
)
from motes._job import Job
from motes._result import Result
from motes._specs import Data

load = Result.load

# `from motes import *` must not hide Python's own `filter`, or the caller's names.
__all__ = [
    "Client",
    "Credentials",
    "Data",
    "InvalidArgumentError",
    "Job",
    "JobError",
    "MotesError",
    "MotesWarning",
    "NotFoundError",
    "Result",
    "UnavailableError",
]

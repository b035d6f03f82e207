"""A client of Motes, the inference service for state-space models.

result = motes.Client().fit("nile.ssm", dataframe)
print(result.parameters)
"""

from motes._client import Client
from motes._credentials import Credentials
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

"""What the tests of the language share."""

import numpy as np
import pytest
from serving import BIN, run

import motes


def means(result, name):
    return np.array(result.message.states[name].mean)


def sds(result, name):
    return np.array(result.message.states[name].sd)


def path(result, name):
    """Of a simulation."""
    columns = (
        result.message.states if name in result.message.states else result.message.observations
    )
    return np.array(columns[name].values)


def csv(**columns):
    cells = [["" if x is None or x != x else str(x) for x in each] for each in columns.values()]
    return "\n".join(",".join(line) for line in [columns, *zip(*cells, strict=True)]) + "\n"


def error_of(call, *arguments, **settings):
    with pytest.raises(motes.MotesError) as caught:
        call(*arguments, **settings)
    return caught.value.message


def command(server, *words, **options):
    return run(BIN / "motes", *words, "--server", server.address, **options)


def normal_log_density(y, mean, covariance):
    residual = np.asarray(y) - mean
    _, log_determinant = np.linalg.slogdet(2 * np.pi * covariance)
    return -0.5 * (log_determinant + residual @ np.linalg.solve(covariance, residual))

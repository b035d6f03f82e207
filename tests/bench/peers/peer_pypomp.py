"""One particle filter by pypomp, on its own forms of the gallery's `london` and `dacca`."""

import json
import os
import sys
import time
import warnings
from typing import Any

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import jax
import numpy as np
import pypomp


def likelihood(request: dict[str, Any]) -> dict[str, Any]:
    """The first run compiles. It keeps its default, single precision, which is its faster."""
    at = request["parameters"]
    if request["task"] == "dacca":
        model = pypomp.models.dhaka()
    else:
        removed = 1 - at["S_0"] - at["E_0"] - at["I_0"]
        theta = pypomp.PompParameters(at | {"mu": 0.02, "R_0": removed})
        model = pypomp.models.UKMeasles.pomp("London", theta, model="001")
    for seed in range(2):
        start = time.process_time()
        model.pfilter(request["particles"], key=jax.random.key(seed))
        value = float(np.asarray(model.results_history[-1].logLiks).item())
    return {"seconds": time.process_time() - start, "values": [value]}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(json.dumps(likelihood(json.loads(line))), flush=True)

"""A job's progress as a bar, in a terminal or in Jupyter."""

import sys
import warnings
from typing import Any

from motes.v1 import service_pb2

with warnings.catch_warnings():
    # Without ipywidgets it says so, and falls back on a bar of text.
    warnings.simplefilter("ignore")
    from tqdm.auto import tqdm


class ProgressBar:
    def __init__(self, label: str, shown: bool | None) -> None:
        """By default it is shown in a notebook or on a terminal, and not in a log."""
        notebook = "ipykernel" in sys.modules
        disable = (False if notebook else None) if shown is None else not shown
        # A notebook paints standard error red, even once the bar is gone.
        file = sys.stdout if notebook else sys.stderr
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
        self._label = label
        self._bar: Any = tqdm(
            desc=label,
            total=1000,
            disable=disable,
            leave=False,
            bar_format=layout,
            smoothing=0,
            file=file,
        )

    def show(self, batch: service_pb2.WatchJobResponse) -> None:
        if self._bar.disable:
            return
        for event in batch.events:
            if (chains := event.convergence).HasField("r_hat"):
                self._bar.set_postfix_str(f"R-hat {chains.r_hat:.3f}, ESS {chains.ess:.0f}", False)
        doing = ", ".join(filter(None, [batch.job.progress.phase, batch.job.progress.position]))
        self._bar.set_description_str(f"{self._label} {doing}", False)
        self._bar.update(int(1000 * batch.job.progress.fraction) - self._bar.n)

    def close(self) -> None:
        self._bar.close()

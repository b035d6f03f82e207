"""Ready plots of a result. Each returns a Matplotlib figure; they need `motes[plots]`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from motes._errors import optional
from motes._result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["bands", "likelihood", "traces"]

_MOST_PANELS = 12


def _panels(titles: Sequence[str], columns: int, height: float) -> tuple["Figure", Any]:
    if not titles:
        raise ValueError("this result has nothing for this plot")
    pyplot = optional("matplotlib.pyplot", "plots")
    from motes._figure import NotebookFigure

    size = (9, height * len(titles))
    figure = pyplot.figure(figsize=size, layout="constrained", FigureClass=NotebookFigure)
    axes = figure.subplots(len(titles), columns, squeeze=False)
    for title, row in zip(titles, axes, strict=True):
        row[0].set_title(title, loc="left", parse_math=False)
    return figure, axes


def traces(result: Result, parameters: Sequence[str] | None = None) -> "Figure":
    """Each parameter's chains, beside their histograms."""
    draws = result.draws
    names = parameters or list(draws.columns[2:-1])[:_MOST_PANELS]
    figure, axes = _panels([result.labelled(name) for name in names], 2, 2)
    for name, (trace, histogram) in zip(names, axes, strict=True):
        for _, chain in draws.groupby("chain"):
            trace.plot(chain["iteration"], chain[name], linewidth=0.6)
            span = (draws[name].min(), draws[name].max())
            histogram.hist(chain[name], 40, range=span, density=True, histtype="step")
        histogram.set_yticks([])
    axes[-1][0].set_xlabel("iteration")
    return figure


def bands(
    result: Result, variables: Sequence[str] | None = None, group: str | None = None
) -> "Figure":
    """States and predicted observations, with their 50% and 95% bands; of the first group."""
    frames = [frame for frame in (result.states, result.observations) if len(frame)]
    names = result.message.names
    if result.message.groups:
        group = names.groups[0] if group is None else group
        frames = [frame[frame[names.group_column] == group] for frame in frames]
    series = {
        str(name): rows for frame in frames for name, rows in frame.groupby("variable", sort=False)
    }
    shown = variables or list(series)[:_MOST_PANELS]
    suffix = "" if group is None else f", {names.group_column} {group}"
    figure, axes = _panels([result.labelled(name) + suffix for name in shown], 1, 2.6)
    time = names.time_column or "t"
    for name, (panel,) in zip(shown, axes, strict=True):
        rows = series[name]
        for level in (95, 50):
            if f"lower_{level}" in rows:
                edges = rows[f"lower_{level}"], rows[f"upper_{level}"]
                panel.fill_between(rows[time], *edges, color="C0", alpha=0.2, linewidth=0)
        panel.plot(rows[time], rows["median" if "median" in rows else "value"], color="C0")
    axes[-1][0].set_xlabel(time, parse_math=False)
    return figure


def likelihood(result: Result) -> "Figure":
    """The profiles of a maximisation, or the best of a grid at each value of each axis."""
    curves = {
        axis: result.grid.groupby(axis)["log_likelihood"].max()
        for axis in sorted(result.message.grid.parameters)
    }
    if result.message.maximum.profiles:
        for name, points in result.profiles.groupby("parameter", sort=False):
            curves[str(name)] = points.set_index("value")["log_likelihood"]
    figure, axes = _panels(list(curves), 1, 2.6)
    for curve, (panel,) in zip(curves.values(), axes, strict=True):
        panel.plot(curve.index, curve, marker=".")
        panel.set_ylabel("log-likelihood")
    return figure

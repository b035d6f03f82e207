"""Ready plots of a result. Each returns a Matplotlib figure; they need `motes[plots]`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from motes._errors import optional
from motes._result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

__all__ = ["bands", "forecast", "likelihood", "pairs", "predictive", "scores", "traces"]

_MOST_PANELS = 12
_MOST_PAIRED = 6
_PIT_BINS = 10
_POINTS = {"color": "black", "linestyle": "", "marker": ".", "markersize": 4}


def _figure(width: float, height: float) -> "Figure":
    pyplot = optional("matplotlib.pyplot", "plots")
    from motes._figure import NotebookFigure

    figure: Figure = pyplot.figure(
        figsize=(width, height), layout="constrained", FigureClass=NotebookFigure
    )
    return figure


def _panels(
    titles: Sequence[str], columns: int, height: float, **layout: Any
) -> tuple["Figure", Any]:
    if not titles:
        raise ValueError("this result has nothing for this plot")
    figure = _figure(9, height * len(titles))
    axes = figure.subplots(len(titles), columns, squeeze=False, **layout)
    for title, row in zip(titles, axes, strict=True):
        row[0].set_title(title, loc="left", parse_math=False)
    return figure, axes


def _legend(panel: Any) -> None:
    for text in panel.legend(frameon=False, fontsize="small").get_texts():
        text.set_parse_math(False)


class _Series:
    """The rows of one group of a result, by variable."""

    def __init__(self, result: Result, group: str | None) -> None:
        self._names = result.message.names
        self._labelled = result.labelled
        self.time = self._names.time_column or "t"
        self.group = (
            group if group is not None or not result.message.groups else self._names.groups[0]
        )
        if self.group is not None and str(self.group) not in self._names.groups:
            raise ValueError(f"this result has no group {self.group!r}")
        self.states, self.observations = (
            self._split(result.states),
            self._split(result.observations),
        )
        self.data = self._split(result.data)

    def _split(self, frame: "DataFrame") -> dict[str, "DataFrame"]:
        if frame.empty:
            return {}
        if self.group is not None:
            frame = frame[frame[self._names.group_column] == str(self.group)]
        return {str(name): rows for name, rows in frame.groupby("variable", sort=False)}

    def title(self, name: str) -> str:
        suffix = "" if self.group is None else f", {self._names.group_column} {self.group}"
        return self._labelled(name) + suffix

    def draw_bands(
        self, panel: Any, name: str, color: str = "C0", label: str | None = None
    ) -> None:
        known = self.states | self.observations
        if name not in known:
            raise ValueError(f"this result has no {name!r}; it has {', '.join(known)}")
        whole = known[name]
        for _, rows in whole.groupby("origin") if "origin" in whole else [(None, whole)]:
            for level in (95, 50):
                if f"lower_{level}" in rows:
                    edges = rows[f"lower_{level}"], rows[f"upper_{level}"]
                    panel.fill_between(rows[self.time], *edges, color=color, alpha=0.2, linewidth=0)
            middle = rows["median" if "median" in rows else "value"]
            panel.plot(
                rows[self.time],
                middle,
                color=color,
                label=label,
                marker="." if len(rows) == 1 else "",
            )
            label = None

    def draw_data(self, panel: Any, name: str, last: int | None = None) -> None:
        """The job's data, and any held out."""
        rows, known = self.observations.get(name), self.data.get(name)
        held = None if rows is None or "observed" not in rows else rows
        if held is not None and ("origin" not in held or known is None):
            panel.plot(held[self.time], held["observed"], label="data", **_POINTS)
            return
        if known is not None:
            known = known if last is None else known.tail(last)
            panel.plot(known[self.time], known["value"], label="data", **_POINTS)
        if (
            held is not None
            and known is not None
            and held[self.time].min() > known[self.time].max()
        ):
            panel.plot(
                held[self.time], held["observed"], label="held out", **{**_POINTS, "color": "C3"}
            )

    def label_time(self, axes: Any) -> None:
        dates = optional("matplotlib.dates", "plots")
        for row in axes:
            locator = row[0].xaxis.get_major_locator()
            if isinstance(locator, dates.AutoDateLocator):
                row[0].xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        axes[-1][0].set_xlabel(self.time, parse_math=False)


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


def pairs(result: Result, parameters: Sequence[str] | None = None) -> "Figure":
    """The draws of each pair of parameters, of the first six by default."""
    draws = result.draws
    names = parameters or list(draws.columns[2:-1])[:_MOST_PAIRED]
    if not names:
        raise ValueError("this result has nothing for this plot")
    side = max(5, 1.7 * len(names))
    figure = _figure(side, side)
    axes = figure.subplots(len(names), len(names), squeeze=False, sharex="col")
    some = draws.iloc[:: 1 + len(draws) // 4000]
    for row, down in enumerate(names):
        for column, across in enumerate(names[:row]):
            axes[row][column].plot(some[across], some[down], ".", markersize=2, alpha=0.3)
            axes[row][column].tick_params(labelleft=column == 0)
        axes[row][row].hist(draws[down], 40)
        axes[row][row].set_yticks([])
        for panel in axes[row][row + 1 :]:
            panel.set_axis_off()
        if row > 0:
            axes[row][0].set_ylabel(result.labelled(down), parse_math=False)
        axes[-1][row].set_xlabel(result.labelled(down), parse_math=False)
        axes[-1][row].locator_params(axis="x", nbins=4)
    return figure


def bands(
    result: Result, variables: Sequence[str] | None = None, group: str | None = None
) -> "Figure":
    """States and observations with their 50% and 95% bands, and the data; of the first group."""
    series = _Series(result, group)
    modelled = series.states | series.observations
    shown = variables or list(modelled | (series.data if modelled else {}))[:_MOST_PANELS]
    figure, axes = _panels([series.title(name) for name in shown], 1, 2.6, sharex=True)
    for name, (panel,) in zip(shown, axes, strict=True):
        if name in modelled or name not in series.data:
            series.draw_bands(panel, name)
        series.draw_data(panel, name)
    series.label_time(axes)
    return figure


def forecast(
    forecasts: Result | Mapping[str, Result],
    variables: Sequence[str] | None = None,
    group: str | None = None,
    history: int | None = None,
) -> "Figure":
    """A forecast or a backtest after the data, or after its last `history` rows.

    Scenarios come as a dict from their names.
    """
    named = {"forecast": forecasts} if isinstance(forecasts, Result) else forecasts
    scenarios = {name: _Series(result, group) for name, result in named.items()}
    first = next(iter(scenarios.values()))
    shown = variables or list(first.observations or first.states)[:_MOST_PANELS]
    figure, axes = _panels([first.title(name) for name in shown], 1, 3.2, sharex=True)
    for name, (panel,) in zip(shown, axes, strict=True):
        for place, (label, series) in enumerate(scenarios.items()):
            series.draw_bands(panel, name, f"C{place}", label)
        first.draw_data(panel, name, history)
    _legend(axes[0][0])
    first.label_time(axes)
    return figure


def predictive(
    result: Result, variables: Sequence[str] | None = None, group: str | None = None
) -> "Figure":
    """The data over its predictions, beside the histogram of its PITs in all the groups."""
    series, everything = _Series(result, group), result.observations
    shown = variables or list(series.observations)[:_MOST_PANELS]
    layout = {"width_ratios": (3, 1)} if "pit" in everything else {}
    figure, axes = _panels([series.title(name) for name in shown], 1 + len(layout), 2.8, **layout)
    for name, row in zip(shown, axes, strict=True):
        series.draw_bands(row[0], name, label="predicted")
        series.draw_data(row[0], name)
        if layout:
            pits = everything.loc[everything["variable"] == name, "pit"].dropna()
            row[1].hist(pits, _PIT_BINS, range=(0, 1), color="C0", alpha=0.6)
            row[1].axhline(len(pits) / _PIT_BINS, color="black", linewidth=1, linestyle="--")
            row[1].set(xlabel="PIT", ylabel="rows")
    _legend(axes[0][0])
    series.label_time(axes)
    return figure


def scores(result: Result, variables: Sequence[str] | None = None) -> "Figure":
    """The scores of a backtest or a scored forecast by horizon, beside its intervals' coverage."""
    shown = variables or list(result.scores.index)[:_MOST_PANELS]
    figure, axes = _panels([result.labelled(name) for name in shown], 2, 2.8)
    rows, ticker = result.observations, optional("matplotlib.ticker", "plots")
    for name, (losses, coverage) in zip(shown, axes, strict=True):
        own = rows[(rows["variable"] == name) & rows["observed"].notna()]
        for score in ("crps", "wis"):
            losses.plot(own.groupby("horizon")[score].mean(), marker="o", label=score.upper())
        for place, level in enumerate((50, 95)):
            inside = own["observed"].between(own[f"lower_{level}"], own[f"upper_{level}"])
            shares = 100 * inside.groupby(own["horizon"]).mean()
            coverage.plot(shares, marker="o", color=f"C{place}", label=f"{level}% interval")
            coverage.axhline(level, color=f"C{place}", linewidth=1, linestyle="--")
        losses.set(ylabel="score (lower is better)", ylim=(0, 1.1 * losses.get_ylim()[1]))
        coverage.set(ylabel="coverage, %", ylim=(-4, 104))
        for panel in (losses, coverage):
            panel.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    for top, bottom in zip(axes[0], axes[-1], strict=True):
        _legend(top)
        bottom.set_xlabel("rows ahead")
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

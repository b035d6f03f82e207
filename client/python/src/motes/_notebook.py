"""How a result shows in a notebook."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from motes._result import Result

_COLUMNS = ("value", "estimate", "standard_error", "mean", "sd", "lower_95", "median", "upper_95")
_DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail")
_MOST_ROWS = 60


def as_html(result: "Result", heading: str) -> str:
    parts = [f"<p><strong>{escape(heading)}</strong></p>"]
    parts += [f"<p><strong>Warning:</strong> {escape(each)}</p>" for each in result.warnings]
    estimates = [result.parameters, result.derived]
    tables = [each.filter([*_COLUMNS, *_DIAGNOSTICS]).rename(result.labelled) for each in estimates]
    tables += [result.scores, result.comparison]
    if result.kind in ("forecast", "predict", "simulate"):
        tables.append(result.observations.drop(columns=["lower_50", "upper_50"], errors="ignore"))
    for table in tables:
        if not table.empty:
            named = table.index.name is not None
            most = _MOST_ROWS if named else 12
            parts.append(table.to_html(index=named, max_rows=most, na_rep="", float_format=_figure))
    return "\n".join(parts)


def _figure(number: float) -> str:
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.4g}"

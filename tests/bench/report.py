"""The table of figures against their targets, in Markdown."""

from dataclasses import dataclass

from machine import vectors


@dataclass(frozen=True)
class Line:
    work: str
    figure: float
    unit: str
    detail: str
    must: float | None = None
    aim: float | None = None
    lower_is_better: bool = False

    def meets(self, target: float) -> bool:
        return self.figure <= target if self.lower_is_better else self.figure >= target

    @property
    def missed(self) -> bool:
        return self.must is not None and not self.meets(self.must)

    def cells(self) -> list[str]:
        if self.must is None:
            verdict = ""
        elif self.missed:
            verdict = "MISSED"
        else:
            verdict = "aim met" if self.aim is not None and self.meets(self.aim) else "met"
        sign = "≤ " if self.lower_is_better else "≥ "
        targets = ["" if x is None else sign + self._show(x) for x in (self.must, self.aim)]
        return [self.work, self._show(self.figure), *targets, verdict, self.detail]

    def _show(self, value: float) -> str:
        return (f"{value:.3g}" if value < 100 else f"{value:,.0f}") + self.unit


def speed_up(work: str, figure: float, detail: str, must: float, aim: float) -> Line:
    """A line whose targets, stated for AVX-512, are scaled to this CPU's vectors."""
    share = vectors()[1]
    return Line(work, figure, "x", detail, must * share, aim * share)


def table(lines: list[Line]) -> str:
    rows = [["Work", "Measured", "Must", "Aim", "Verdict", "Detail"]]
    rows += [line.cells() for line in lines]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)

"""Survival curves above rows of numbers at risk."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from obsrisk.plots.chart import UNDER_THE_AXIS, Chart
from obsrisk.plots.series import SeriesChart
from obsrisk.plots.style import LINE, POINTS_PER_INCH, Axes, filled, pen, write_beside
from obsrisk.wording import Wording

_LONGEST_BESIDE = 8  # characters; longer labels stand above their counts, and not in the margin
_LONGEST_LINE = 50


@dataclass(frozen=True, eq=False)
class WithRiskRows(Chart):
    """Curves above their numbers ``at_risk``, which are by curve and by tick of time."""

    curves: SeriesChart
    at_risk: pd.DataFrame

    @property
    def height(self) -> float:
        return self.curves.height + LINE * self._lines_of_counts()[-1] + LINE

    def worded(self, wording: Wording) -> Self:
        return replace(self, curves=self.curves.worded(wording))

    def draw(self, ax: Axes) -> None:
        lines = self._lines_of_counts()
        self.curves.draw(ax, more_below=LINE * (lines[-1] + 1.3))
        ax.set_xticks(list(self.at_risk.columns))
        _write(ax, "Number at risk", line=0)
        for i, (label, line) in enumerate(zip(self._labels, lines, strict=True)):
            colour = pen(i)["color"]
            if self._labels_fit_beside:
                _write(ax, label, line=line, shift=-20, ha="right", color=colour)
            else:
                _write(ax, label, line=line - label.count("\n") - 1, color=colour)
            for tick, count in self.at_risk.iloc[i].items():
                _write(ax, f"{count:,.0f}", line=line, tick=tick, ha="center", gid="at-risk")

    @property
    def _labels(self) -> list[str]:
        return [filled(str(one.label), _LONGEST_LINE) for one in self.curves.series]

    @property
    def _labels_fit_beside(self) -> bool:
        return max(map(len, self._labels)) <= _LONGEST_BESIDE

    def _lines_of_counts(self) -> list[int]:
        """The line on which each curve's counts stand, under the heading on line 0."""
        lines, line = [], 0
        for label in self._labels:
            line += 1 if self._labels_fit_beside else label.count("\n") + 2
            lines.append(line)
        return lines


def _write(
    ax: Axes, text: str, *, line: int, tick: float | None = None, shift: float = 0, **style: Any
) -> None:
    """Write on a line below the axes: under a tick, or else from their left side."""
    x, along = (0, "axes fraction") if tick is None else (tick, "data")
    down = -POINTS_PER_INCH * (UNDER_THE_AXIS + LINE * line)
    write_beside(ax, text, (x, 0), (along, "axes fraction"), (shift, down), va="top", **style)

"""Survival curves above rows of numbers at risk."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from obsrisk.plots.chart import Chart
from obsrisk.plots.series import SeriesChart
from obsrisk.plots.style import pen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROW_HEIGHT = 0.17  # inches


@dataclass(frozen=True, eq=False)
class WithRiskRows(Chart):
    """``at_risk`` has a row for each curve, and a column for each tick of time."""

    curves: SeriesChart
    at_risk: pd.DataFrame

    @property
    def height(self) -> float:
        return self.curves.height + _ROW_HEIGHT * len(self.at_risk)

    def draw(self, ax: Axes) -> None:
        self.curves.draw(ax)
        ax.set_xticks(list(self.at_risk.columns))
        _write(ax, "Number at risk", line=0, weight="bold")
        for i, (label, counts) in enumerate(self.at_risk.iterrows()):
            line = i + 1 if label else 0
            if label:
                _write(ax, str(label), line=line, color=pen(i)["color"])
            for tick, count in counts.items():
                _write(ax, f"{count:,.0f}", line=line, tick=tick, gid="at-risk")


def _write(ax: Axes, text: str, *, line: int, tick: float | None = None, **style: Any) -> None:
    """Write on a line below the axes: under a tick, or else in the left margin."""
    if tick is None:
        x, x_coordinates, shift, alignment = 0.0, "axes fraction", -22, "right"
    else:
        x, x_coordinates, shift, alignment = tick, "data", 0, "center"
    ax.annotate(
        text,
        (x, 0),
        xycoords=(x_coordinates, "axes fraction"),
        xytext=(shift, -40 - 12 * line),
        textcoords="offset points",
        ha=alignment,
        va="top",
        fontsize="small",
        annotation_clip=False,
        **style,
    )

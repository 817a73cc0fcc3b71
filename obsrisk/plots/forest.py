"""Estimates with their limits, one to a row."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from obsrisk.plots.chart import Chart
from obsrisk.plots.style import COLOURS, GREY, label_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Forest(Chart):
    """``rows`` has columns ``label estimate lower upper``. Ratios go on a log axis about 1."""

    rows: pd.DataFrame
    xlabel: str
    ratio: bool = False

    @property
    def height(self) -> float:
        return 1 + 0.3 * len(self.rows)

    def draw(self, ax: Axes) -> None:
        rows = self.rows
        y = np.arange(len(rows))
        ax.hlines(y, rows["lower"], rows["upper"], color=COLOURS[0])
        ax.plot(rows["estimate"], y, "s", color=COLOURS[0], markersize=5)
        ax.axvline(1 if self.ratio else 0, color=GREY, linewidth=0.8, linestyle="--")
        if self.ratio:
            _use_log_axis(ax)
        labels = [textwrap.fill(str(label), 46) for label in rows["label"]]
        ax.set_yticks(y, labels, fontsize="small")
        ax.set_ylim(len(rows) - 0.4, -0.6)
        self._write_values(ax)
        label_axes(ax, self.xlabel, "")

    def _write_values(self, ax: Axes) -> None:
        if self.ratio:
            digits = ".2f"
        elif self.rows["estimate"].abs().max() >= 100:
            digits = ",.0f"
        else:
            digits = ".3g"
        for place, row in enumerate(self.rows.itertuples()):
            text = "" if np.isnan(row.estimate) else f"{row.estimate:{digits}}"
            if not np.isnan(row.lower):
                text += f" ({row.lower:{digits}} to {row.upper:{digits}})"
            ax.annotate(
                text,
                (1.02, place),
                xycoords=("axes fraction", "data"),
                va="center",
                fontsize="small",
            )


def _use_log_axis(ax: Axes) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    ax.set_xscale("log")
    low, high = ax.get_xlim()
    subs = (1, 2, 5) if high / low < 1000 else (1,)
    ax.xaxis.set_major_locator(MaxNLocator(6) if high / low < 6 else LogLocator(subs=subs))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_locator(NullLocator())

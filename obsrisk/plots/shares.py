"""Parts of a whole: stacked areas, and a picture of 1,000 dots."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from obsrisk.plots.chart import Chart
from obsrisk.plots.style import COLOURS, label_axes, legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Stack(Chart):
    """The columns of ``shares``, stacked over its index."""

    shares: pd.DataFrame
    xlabel: str
    ylabel: str

    def draw(self, ax: Axes) -> None:
        shares = self.shares
        areas = ax.stackplot(shares.index, shares.to_numpy().T, colors=COLOURS, alpha=0.85)
        ax.margins(0)
        label_axes(ax, self.xlabel, self.ylabel)
        legend(ax, list(zip(areas, shares.columns, strict=True))[::-1], beside=True)


@dataclass(frozen=True, eq=False)
class Thousand(Chart):
    """One mark for each of 1,000, with counts rounded so that they still sum to 1,000."""

    shares: pd.Series
    title: str

    def draw(self, ax: Axes) -> None:
        exact = self.shares.to_numpy(dtype=float) * 1000
        counts = np.floor(exact).astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: 1000 - counts.sum()]] += 1
        owner, place = np.repeat(np.arange(len(counts)), counts), np.arange(1000)
        entries = []
        for i, (label, count) in enumerate(zip(self.shares.index, counts, strict=True)):
            mine = place[owner == i]
            marks = ax.scatter(
                mine % 40, -(mine // 40), s=24, marker="os^X"[i], color=COLOURS[i], lw=0
            )
            entries.append((marks, f"{label}: {'under 1' if count == 0 < exact[i] else count}"))
        ax.set_aspect("equal")
        ax.set_title(self.title, pad=16, fontsize="medium")
        ax.set_axis_off()
        legend(ax, entries, beside=True)

"""Parts of a whole: stacked areas, and a picture of 1,000 dots."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from obsrisk.plots.chart import Chart, Legend
from obsrisk.plots.style import COLOURS, HEIGHT, Axes, filled, label_axes
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False)
class Stack(Chart):
    """The columns of ``shares``, stacked over its index."""

    shares: pd.DataFrame
    xlabel: str
    ylabel: str

    @property
    def height(self) -> float:
        return HEIGHT + self._legend.height

    @property
    def _legend(self) -> Legend:
        return Legend(list(self.shares.columns), may_be_inside=False)

    def worded(self, wording: Wording) -> Self:
        xlabel, ylabel = wording.text(self.xlabel), wording.text(self.ylabel)
        shares = self.shares.rename(columns=wording.text)
        return replace(self, shares=shares, xlabel=xlabel, ylabel=ylabel)

    def draw(self, ax: Axes) -> None:
        shares = self.shares
        areas = ax.stackplot(shares.index, shares.to_numpy().T, colors=COLOURS, alpha=0.85)
        ax.margins(0)
        label_axes(ax, self.xlabel, self.ylabel)
        self._legend.draw(ax, areas)


@dataclass(frozen=True, eq=False)
class Thousand(Chart):
    """One mark for each of 1,000, with counts rounded so that they still sum to 1,000."""

    shares: pd.Series
    title: str

    @property
    def height(self) -> float:
        return HEIGHT + 0.4

    def worded(self, wording: Wording) -> Self:
        return replace(
            self, shares=self.shares.rename(wording.text), title=wording.text(self.title)
        )

    def draw(self, ax: Axes) -> None:
        exact = self.shares.to_numpy(dtype=float) * 1000
        counts = np.floor(exact).astype(int)
        counts[np.argsort(counts - exact, kind="stable")[: 1000 - counts.sum()]] += 1
        owner, place = np.repeat(np.arange(len(counts)), counts), np.arange(1000)
        artists, labels = [], []
        for i, (label, count) in enumerate(zip(self.shares.index, counts, strict=True)):
            mine = place[owner == i]
            marks = ax.scatter(
                mine % 40, -(mine // 40), s=22, marker="os^X"[i], color=COLOURS[i], lw=0
            )
            artists.append(marks)
            labels.append(f"{label}: {'under 1' if count == 0 < exact[i] else count}")
        ax.margins(0.02)
        ax.set_title(filled(self.title, 52), pad=16, fontsize="medium")
        ax.set_axis_off()
        Legend(labels, may_be_inside=False).draw(ax, artists, depth=0.05)

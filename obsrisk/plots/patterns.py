"""Which columns are blank together."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.plots.chart import Chart
from obsrisk.plots.style import COLOURS, GREY, LINE, Axes, filled, label_axes
from obsrisk.wording import Wording

_MOST_PATTERNS, _MOST_COLUMNS = 8, 30
_LABEL_WIDTH = 20  # characters


@dataclass(frozen=True, eq=False)
class Patterns(Chart):
    """A row for each column of the data, and a column for each pattern, under its count."""

    is_blank: pd.DataFrame
    xlabel: str

    @classmethod
    def commonest(cls, blanks: pd.DataFrame, people: Any) -> Self:
        if blanks.shape[1] > _MOST_COLUMNS:
            raise InputError(f"A figure can show at most {_MOST_COLUMNS} columns. Name fewer.")
        patterns, place = np.unique(blanks.to_numpy(), axis=0, return_inverse=True)
        counts = np.bincount(place.ravel(), people)
        shown = np.argsort(-counts, kind="stable")[:_MOST_PATTERNS]
        caption = "the commonest patterns"
        if others := counts.sum() - counts[shown].sum():
            caption += f", without the {others:,.0f} records that have rarer ones"
        table = pd.DataFrame(patterns[shown].T, index=blanks.columns, columns=counts[shown])
        return cls(table, "Records with each pattern (filled: missing)", caption=caption)

    @property
    def height(self) -> float:
        return 0.8 + 2 * LINE * len(self.is_blank)

    def worded(self, wording: Wording) -> Self:
        table = self.is_blank.rename(index=wording.variable)
        return replace(self, is_blank=table, xlabel=wording.text(self.xlabel))

    def draw(self, ax: Axes) -> None:
        table = self.is_blank
        row, pattern = np.indices(table.shape).reshape(2, -1)
        fills = np.where(table.to_numpy().ravel(), COLOURS[0], "white")
        ax.scatter(pattern, row, s=130, marker="s", c=fills, edgecolors=GREY, linewidths=0.6)
        ax.set_xticks(range(table.shape[1]), [f"{count:,.0f}" for count in table.columns])
        labels = [filled(str(name), _LABEL_WIDTH) for name in table.index]
        ax.set_yticks(range(len(table)), labels, parse_math=False)
        ax.set(xlim=(-0.5, table.shape[1] - 0.5), ylim=(len(table) - 0.5, -0.5))
        ax.tick_params(length=0)
        ax.spines[:].set_visible(False)
        label_axes(ax, self.xlabel, "")

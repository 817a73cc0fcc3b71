"""Two estimates of the same thing, one above the other in each row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from obsrisk.plots.chart import UNDER_THE_AXIS, Chart, Legend
from obsrisk.plots.style import COLOURS, GREY, LINE, Axes, filled, label_axes
from obsrisk.wording import Wording

_LABEL_WIDTH, _CHARACTERS_UNDER = 22, 34  # characters
_ROW, _APART = 1.2, 0.22  # lines: a row, and its estimates above and below its middle
_PALE_GREY = "#8a8a8a"


@dataclass(frozen=True, eq=False, kw_only=True)
class PairedEstimates(Chart):
    """Two estimates for each label. A row of each has the estimate and its confidence limits."""

    labels: Sequence[str | Mapping[str, Any]]
    first: np.ndarray
    second: np.ndarray
    names: Sequence[str]  # of the two
    xlabel: str
    target: float | None = None

    @property
    def height(self) -> float:
        return 1.05 + LINE * self._depths.sum() + self._legend.height + self._more_below

    @property
    def _depths(self) -> np.ndarray:
        """The depth of each row, in lines."""
        return np.array([_ROW + 0.9 * label.count("\n") for label in self._wrapped])

    @property
    def _more_below(self) -> float:
        """For a label that runs over one line."""
        return LINE * filled(self.xlabel, _CHARACTERS_UNDER).count("\n")

    @property
    def _wrapped(self) -> list[str]:
        return [filled(str(label), _LABEL_WIDTH) for label in self.labels]

    @property
    def _legend(self) -> Legend:
        target = [] if self.target is None else ["Target"]
        return Legend([*self.names, *target], may_be_inside=False)

    def worded(self, wording: Wording) -> Self:
        return replace(
            self,
            labels=[wording.group(label) for label in self.labels],
            names=[wording.text(name) for name in self.names],
            xlabel=wording.text(self.xlabel),
        )

    def draw(self, ax: Axes) -> None:
        rows = np.cumsum(self._depths) - self._depths / 2
        artists = []
        for numbers, y, colour, marker in (
            (self.first, rows - _APART, _PALE_GREY, "o"),
            (self.second, rows + _APART, COLOURS[0], "s"),
        ):
            estimate, lower, upper = numbers.T
            ax.hlines(y, lower, upper, color=colour, linewidth=1)
            artists += ax.plot(estimate, y, marker, color=colour, markersize=3, clip_on=False)
        if self.target is not None:
            artists.append(ax.axvline(self.target, color=GREY, linewidth=0.8, linestyle="--"))
        ax.set_yticks(rows, self._wrapped)
        ax.set_ylim(self._depths.sum(), 0)
        ax.locator_params(axis="x", nbins=5)
        label_axes(ax, filled(self.xlabel, _CHARACTERS_UNDER), "")
        ax.tick_params(axis="y", length=0)
        self._legend.draw(ax, artists, UNDER_THE_AXIS + self._more_below)

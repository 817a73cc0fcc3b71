"""A short legend stands within the axes, and a longer one under them, where it hides nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from obsrisk.plots.style import LINE, Axes, filled

UNDER_THE_AXIS = 0.48  # inches, to clear its numbers and its label
_MOST_INSIDE, _WIDEST_INSIDE = 3, 26  # entries, and their characters
_CHARACTERS_ACROSS, _OF_A_HANDLE = 56, 7
_LONGEST_LINE = 44


@dataclass(frozen=True)
class Legend:
    labels: Sequence[str]
    title: str | None = None
    may_be_inside: bool = True

    @property
    def is_inside(self) -> bool:
        longest = max(map(len, [*self.labels, self.title or ""]))
        is_short = len(self.labels) <= _MOST_INSIDE and longest <= _WIDEST_INSIDE
        return not self.labels or (self.may_be_inside and is_short)

    @property
    def columns(self) -> int:
        longest = min(max(map(len, self.labels)), _LONGEST_LINE)
        return max(1, min(len(self.labels), _CHARACTERS_ACROSS // (longest + _OF_A_HANDLE)))

    @property
    def height(self) -> float:
        """What it adds to a figure, in inches."""
        if self.is_inside:
            return 0
        lines = sum(filled(label, _LONGEST_LINE).count("\n") + 1 for label in self.labels)
        return 0.1 + 1.1 * LINE * (math.ceil(lines / self.columns) + bool(self.title))

    def draw(self, ax: Axes, artists: Sequence[Any], depth: float = UNDER_THE_AXIS) -> None:
        """Draw the legend inside the axes, or else ``depth`` under them."""
        from matplotlib.transforms import ScaledTranslation

        if not self.labels:
            return
        place: dict[str, Any] = {}
        if not self.is_inside:
            lowered = ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans)
            place = {"loc": "upper center", "bbox_to_anchor": (0.47, 0), "bbox_transform": lowered}
            place |= {"ncols": self.columns, "borderaxespad": 0, "columnspacing": 1}
        box = ax.legend(
            artists,
            ["label"] * len(artists),  # set below: matplotlib hides labels that start with "_"
            title=self.title and filled(self.title, _LONGEST_LINE),
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            labelspacing=0.3,
            **place,
        )
        for text, label in zip(box.get_texts(), self.labels, strict=True):
            text.set_text(filled(label, _LONGEST_LINE))

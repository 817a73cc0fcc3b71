"""Estimates with their confidence intervals, one to a row."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk.plots.chart import Chart
from obsrisk.plots.style import (
    COLOURS,
    GREY,
    LINE,
    Axes,
    filled,
    label_axes,
    use_log_axis,
    write_beside,
)
from obsrisk.rounding import estimate_text
from obsrisk.wording import Wording

_LABEL_WIDTH, _HEADING_WIDTH = 19, 56  # characters
_BETWEEN_ROWS = 0.25  # lines
_POINTS_PER_CHARACTER = 4.9


class _Line(NamedTuple):
    text: str
    y: float  # of its middle, in lines from the top
    row: int | None  # a heading has none


@dataclass(frozen=True, eq=False)
class Forest(Chart):
    """A forest plot of ``label estimate lower upper``. Ratios go on a log axis about 1.

    It may also have the ``variable`` that each row stands under, the group ``within`` which that
    is compared, a ``remark`` to follow its label, a ``mark`` to follow its estimate, and the text
    to write ``instead`` of its numbers.
    """

    rows: pd.DataFrame
    xlabel: str
    ratio: bool = False
    digits: int | None = None
    has_bars: bool = False  # from 0, for the parts of a whole
    mark_at = (0.5, "center")  # since the axes are narrow

    @property
    def height(self) -> float:
        return 0.95 + LINE * self._lines()[1]

    def worded(self, wording: Wording) -> Self:
        rows = self.rows.assign(label=[wording.group(label) for label in self.rows["label"]])
        if "within" in rows:
            rows["variable"] = list(map(wording.variable_within, rows["variable"], rows["within"]))
        elif "variable" in rows:
            rows["variable"] = [name and wording.variable(name) for name in rows["variable"]]
        return replace(self, rows=rows, xlabel=wording.text(self.xlabel), digits=wording.digits)

    def draw(self, ax: Axes) -> None:
        rows = self.rows
        lines, depth = self._lines()
        of_rows = [line for line in lines if line.row is not None]
        y = [line.y for line in of_rows]
        if self.has_bars:
            ax.barh(y, rows["estimate"], color=COLOURS[0], alpha=0.3)
        ax.hlines(y, rows["lower"], rows["upper"], color=COLOURS[0])
        ax.plot(rows["estimate"], y, "s", color=COLOURS[0], markersize=4)
        if self.ratio or rows["lower"].min() < 0:
            ax.axvline(1 if self.ratio else 0, color=GREY, linewidth=0.8, linestyle="--")
        if self.ratio:
            use_log_axis(ax, "x")
        else:
            ax.locator_params(axis="x", nbins=3)
        ax.set_yticks([])
        ax.set_ylim(depth + 0.2, -0.2)
        label_axes(ax, self.xlabel, "")
        ax.spines["left"].set_visible(False)

        longest = max(len(part) for line in of_rows for part in line.text.split("\n"))
        margin = -_POINTS_PER_CHARACTER * longest - 6
        for line in lines:
            if line.row is None:
                # It may run over the axes and the numbers, and so must not widen the margins.
                paper = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
                _write(
                    ax, line.text, 0, margin - 6, line.y, weight="bold", bbox=paper, in_layout=False
                )
            else:
                _write(ax, line.text, 0, margin, line.y)
        _write(ax, " ", 0, margin - 6, 0)  # which keeps room for the headings to start in
        for line, text in zip(of_rows, self._values(), strict=True):
            _write(ax, text, 1, 5, line.y)

    def _text(self, column: str) -> list[str]:
        return self.rows[column].tolist() if column in self.rows else [""] * len(self.rows)

    def _lines(self) -> tuple[list[_Line], float]:
        """Each heading and label with its place, and the depth of them all."""
        texts: list[tuple[str, int | None]] = []
        last = ""
        named = zip(self._text("variable"), self.rows["label"], self._text("remark"), strict=True)
        for row, (variable, label, remark) in enumerate(named):
            if variable and variable != last:
                texts.append((filled(variable, _HEADING_WIDTH), None))
            texts.append((filled(f"{label} ({remark})" if remark else label, _LABEL_WIDTH), row))
            last = variable
        lines, depth = [], 0.0
        for text, place in texts:
            size = text.count("\n") * 0.9 + 1 + _BETWEEN_ROWS
            lines.append(_Line(text, depth + size / 2, place))
            depth += size
        return lines, depth

    def _values(self) -> list[str]:
        numbers = self.rows[["estimate", "lower", "upper"]].to_numpy(dtype=float)
        decimals = self._decimals(numbers)
        return [
            instead or estimate_text(estimate, lower, upper, decimals, mark) or f"none{mark}"
            for (estimate, lower, upper), mark, instead in zip(
                numbers, self._text("mark"), self._text("instead"), strict=True
            )
        ]

    def _decimals(self, numbers: np.ndarray) -> int:
        """Two for a ratio, and otherwise enough to give a typical estimate two digits."""
        sizes = np.abs(numbers[:, 0])[np.isfinite(numbers[:, 0]) & (numbers[:, 0] != 0)]
        if self.digits is not None:
            return self.digits
        if self.ratio or not len(sizes):
            return 2
        return max(0, 1 - int(np.floor(np.log10(np.median(sizes)))))


def _write(ax: Axes, text: str, side: int, shift: float, y: float, **style: Any) -> None:
    """Write so many points from the left (0) or right (1) side of the axes."""
    write_beside(ax, text, (side, y), ("axes fraction", "data"), (shift, 0), va="center", **style)

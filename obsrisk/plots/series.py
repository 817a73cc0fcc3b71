"""Lines, steps and points with confidence limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.plots.chart import Chart
from obsrisk.plots.style import GREY, label_axes, legend, pen

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SERIES = 28  # the distinct pairs of colour and dash


@dataclass(frozen=True)
class Series:
    """One thing to draw. ``observed`` data is grey, so that colours are left for models."""

    x: Any
    y: Any
    lower: Any = None
    upper: Any = None
    label: str = ""
    shape: Literal["line", "steps", "points", "joined"] = "line"
    observed: bool = False
    colour: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesChart(Chart):
    """Series on one pair of axes."""

    series: Sequence[Series]
    xlabel: str
    ylabel: str
    legend_title: str | None = None
    xticks: Sequence[str] | None = None  # labels for x = 0, 1, 2 and so on
    from_zero: Literal["", "x", "y", "xy"] = ""  # the axes that start at 0
    diagonal: bool = False  # draw the line y = x
    level: float | None = None  # draw a horizontal line here

    def draw(self, ax: Axes) -> None:
        from matplotlib.ticker import MaxNLocator

        entries = self._draw_series(ax)
        if self.diagonal:
            ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        if self.level is not None:
            ax.axhline(self.level, color=GREY, linewidth=0.8, zorder=1)
        if "x" in self.from_zero:
            ax.set_xlim(0, None)
        if "y" in self.from_zero:
            ax.set_ylim(0, None)
        has_fractions = any((np.asarray(one.x, float) % 1).any() for one in self.series)
        if not has_fractions:
            ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        if self.xticks is not None:
            ax.set_xticks(range(len(self.xticks)), self.xticks)
        label_axes(ax, self.xlabel, self.ylabel)
        if entries:
            legend(ax, entries, self.legend_title)

    def _draw_series(self, ax: Axes) -> list[tuple[Any, str]]:
        """Draw each series with a pen of its own, and return the legend's entries."""
        if len({one.label for one in self.series if one.label and not one.observed}) > MOST_SERIES:
            raise InputError(
                f"A figure can show at most {MOST_SERIES} groups apart. Plot fewer groups at a "
                "time."
            )
        entries = []
        pens_used = 0
        for one in self.series:
            if one.observed:
                style = {"color": GREY, "linestyle": "-"}
            else:
                style = pen(pens_used if one.colour is None else one.colour)
                pens_used += 1
            artist = _draw(ax, one, style)
            if one.label:
                entries.append((artist, one.label))
        return entries


def _draw(ax: Axes, one: Series, style: dict[str, Any]) -> Any:
    x, y = np.asarray(one.x, dtype=float), np.asarray(one.y, dtype=float)
    limits = None if one.lower is None else np.array([one.lower, one.upper], dtype=float)
    colour, steps = style["color"], one.shape == "steps"
    if one.shape == "points":
        if limits is not None:
            ax.vlines(x, limits[0], limits[1], color=colour, linewidth=1)
        many = len(x) > 60
        options: dict[str, Any] = {"markersize": 3 if many else 5, "alpha": 0.6 if many else 1}
        return ax.plot(x, y, "o", color=colour, rasterized=len(x) > 5000, **options)[0]
    if limits is not None:
        ax.fill_between(
            x,
            limits[0],
            limits[1],
            step="post" if steps else None,
            color=colour,
            alpha=0.16,
            linewidth=0,
            rasterized=len(x) > 5000,
        )
    marker = "o" if one.shape == "joined" and len(x) <= 30 else None
    drawstyle = "steps-post" if steps else "default"
    return ax.plot(x, y, drawstyle=drawstyle, marker=marker, markersize=3.5, **style)[0]


def step_series(label: str, steps: pd.DataFrame, column: str, start: float, since: float) -> Series:
    """``time``, ``column``, ``lower`` and ``upper`` as steps from ``start``, at time ``since``."""
    times = np.append(since, steps["time"])
    values = np.vstack([np.full(3, start), steps[[column, "lower", "upper"]]])
    corners = np.append(True, np.diff(values[:, 0]) != 0)
    # Until the first event only the exact limit moves. Its last value is drawn for that stretch.
    quiet = np.count_nonzero(np.cumsum(corners) == 1)
    values[0] = values[quiet - 1]
    corners[-1] = True
    y, lower, upper = values[corners].T
    return Series(times[corners], y, lower, upper, label, "steps")

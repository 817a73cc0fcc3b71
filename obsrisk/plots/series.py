"""Lines, steps and points with confidence limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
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


def draw_series(
    ax: Axes,
    *,
    series: Sequence[Series],
    xlabel: str,
    ylabel: str,
    legend_title: str | None = None,
    xticks: Sequence[str] | None = None,
    from_zero: str = "",
    diagonal: bool = False,
    level: float | None = None,
) -> None:
    """Draw the series. ``from_zero`` names axes: "x", "y" or "xy"."""
    from matplotlib.ticker import MaxNLocator

    if len({s.label for s in series if s.label and not s.observed}) > MOST_SERIES:
        raise InputError(
            f"A figure can show at most {MOST_SERIES} groups apart. Plot fewer groups at a time."
        )
    entries, coloured = [], 0
    for one in series:
        style = pen(coloured if one.colour is None else one.colour)
        if one.observed:
            style = {"color": GREY, "linestyle": "-"}
        coloured += not one.observed
        artist = _draw(ax, one, style)
        if one.label:
            entries.append((artist, one.label))
    if diagonal:
        ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
    if level is not None:
        ax.axhline(level, color=GREY, linewidth=0.8, zorder=1)
    for name in from_zero:
        getattr(ax, f"set_{name}lim")(0, None)
    if all(not (np.asarray(one.x, float) % 1).any() for one in series):
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    if xticks is not None:
        ax.set_xticks(range(len(xticks)), xticks)
    label_axes(ax, xlabel, ylabel)
    if entries:
        legend(ax, entries, legend_title)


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


def draw_with_risk_rows(ax: Axes, *, counts: pd.DataFrame, **options: Any) -> None:
    """Series above rows of numbers at risk; ``counts`` has a column for each tick."""
    draw_series(ax, **options)
    ax.set_xticks(list(counts.columns))

    def write(text: str, x: float, row: int, shift: float = 0, **style: Any) -> None:
        ax.annotate(
            text,
            (x, 0),
            xycoords=("axes fraction" if shift else "data", "axes fraction"),
            xytext=(shift, -40 - 12 * row),
            textcoords="offset points",
            va="top",
            fontsize="small",
            annotation_clip=False,
            **style,
        )

    write("Number at risk", 0, 0, -22, ha="right", weight="bold")
    for row, (label, values) in enumerate(counts.iterrows()):
        line = row + 1 if label else 0
        if label:
            write(str(label), 0, line, -22, ha="right", color=pen(row)["color"])
        for tick, count in values.items():
            write(f"{count:,.0f}", tick, line, ha="center", gid="at-risk")

"""Estimates with their limits, one to a row."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from obsrisk.plots.style import COLOURS, GREY, label_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_forest(ax: Axes, *, rows: pd.DataFrame, xlabel: str, ratio: bool = False) -> None:
    """Draw columns ``label estimate lower upper``. Ratios go on a log axis about 1."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

    y = np.arange(len(rows))
    ax.set_gid("forest")
    ax.hlines(y, rows["lower"], rows["upper"], color=COLOURS[0])
    ax.plot(rows["estimate"], y, "s", color=COLOURS[0], markersize=5)
    ax.axvline(1 if ratio else 0, color=GREY, linewidth=0.8, linestyle="--")
    if ratio:
        ax.set_xscale("log")
        low, high = ax.get_xlim()
        subs = (1, 2, 5) if high / low < 1000 else (1,)
        ax.xaxis.set_major_locator(MaxNLocator(6) if high / low < 6 else LogLocator(subs=subs))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.xaxis.set_minor_locator(NullLocator())
    ax.set_yticks(y, [textwrap.fill(str(label), 46) for label in rows["label"]], fontsize="small")
    ax.set_ylim(len(rows) - 0.4, -0.6)
    digits = ".2f" if ratio else ",.0f" if rows["estimate"].abs().max() >= 100 else ".3g"
    for place, row in enumerate(rows.itertuples()):
        text = "" if np.isnan(row.estimate) else f"{row.estimate:{digits}}"
        if not np.isnan(row.lower):
            text += f" ({row.lower:{digits}} to {row.upper:{digits}})"
        ax.annotate(
            text, (1.02, place), xycoords=("axes fraction", "data"), va="center", fontsize="small"
        )
    label_axes(ax, xlabel, "")

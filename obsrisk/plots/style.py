"""Sizes, colours, labels and the log axis, which every figure shares."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:  # matplotlib is loaded only when something is drawn
    Axes = Any

# Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes repeat the message.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = "osD^v<>P"
GREY = "#555555"
# In inches. No type is under matplotlib's "small", which is 7 points in a column of 89 mm.
WIDTH, HEIGHT = 4.1, 3.1
LINE = 0.16  # of small type
POINTS_PER_INCH = 72
CHARACTERS_ACROSS, _CHARACTERS_UP = 44, 34


def pen(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def filled(text: str, width: int) -> str:
    """The text in lines of about this many characters, with "(95% CI)" kept whole."""
    lines = text.replace("% CI)", "%\0CI)").splitlines()
    return "\n".join(textwrap.fill(line, width) for line in lines).replace("%\0CI)", "% CI)")


def label_axes(ax: Axes, xlabel: str, ylabel: str) -> None:
    ax.set(xlabel=filled(xlabel, CHARACTERS_ACROSS), ylabel=filled(ylabel, _CHARACTERS_UP))
    ax.tick_params(labelsize="small")
    ax.spines[["top", "right"]].set_visible(False)


def use_log_axis(ax: Axes, which: Literal["x", "y"], *, of_ratios: bool = True) -> None:
    """An axis of ratios always reaches 1."""
    from matplotlib.ticker import FuncFormatter, NullLocator

    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(_round_ratios(*axis.get_view_interval(), of_ratios=of_ratios))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def _round_ratios(low: float, high: float, *, of_ratios: bool) -> list[float]:
    """1, and round ratios on each side of it, as close together as their labels allow."""
    from matplotlib.ticker import MaxNLocator

    if high / low < 3:
        even = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)  # steps that meet 1
        return [tick for tick in even if low <= tick <= high]
    least_step = (np.log10(high) - np.log10(low)) / (5.5 if of_ratios else 4.5)
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    candidates = np.outer(powers, (1, 2, 5) if high / low < 100 else (1,)).ravel()
    ticks = [1.0] if of_ratios else []
    for ratio in sorted(candidates[(low <= candidates) & (candidates <= high)], key=_size_of_log):
        if all(_size_of_log(ratio / tick) >= least_step for tick in ticks):
            ticks.append(ratio)
    return sorted(ticks)


def _size_of_log(ratio: float) -> float:
    return abs(np.log10(ratio))


def write_beside(ax: Axes, text: str, at: Any, units: Any, shift: Any, **style: Any) -> None:
    """Write in small type, ``shift`` points from ``at``, whose x and y are in ``units``."""
    place = {"xycoords": units, "xytext": shift, "textcoords": "offset points"}
    ax.annotate(text, at, fontsize="small", annotation_clip=False, **place, **style)

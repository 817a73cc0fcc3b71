"""An axis of ratios: a log scale, with plain numbers at round ratios."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def use_log_axis(ax: Axes, which: Literal["x", "y"]) -> None:
    from matplotlib.ticker import FuncFormatter, NullLocator

    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks(_round_ratios(*axis.get_view_interval()))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())


def _round_ratios(low: float, high: float) -> list[float]:
    """1, and round ratios on each side of it, as close together as their labels allow."""
    from matplotlib.ticker import MaxNLocator

    if high / low < 3:
        even = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)  # steps that meet 1
        return [tick for tick in even if low <= tick <= high]
    least_step = (np.log10(high) - np.log10(low)) / 5.5
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    candidates = np.outer(powers, (1, 2, 5) if high / low < 100 else (1,)).ravel()
    ticks = [1.0]
    for ratio in sorted(candidates[(low <= candidates) & (candidates <= high)], key=_size_of_log):
        if min(_size_of_log(ratio / tick) for tick in ticks) >= least_step:
            ticks.append(ratio)
    return sorted(ticks)


def _size_of_log(ratio: float) -> float:
    return abs(np.log10(ratio))

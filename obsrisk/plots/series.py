"""Lines, steps and points with confidence intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.plots.chart import UNDER_THE_AXIS, Chart, Legend
from obsrisk.plots.style import (
    CHARACTERS_ACROSS,
    GREY,
    HEIGHT,
    LINE,
    Axes,
    filled,
    label_axes,
    pen,
    use_log_axis,
)
from obsrisk.wording import UNNAMED, Wording

MOST_SERIES = 28  # the distinct pairs of colour and dash
_STEPS_SEEN = 1500  # across a figure or up it, which is more than it has pixels


@dataclass(frozen=True)
class Series:
    """One thing to draw. ``observed`` data is grey, so that colours are left for models."""

    x: Any
    y: Any
    lower: Any = None
    upper: Any = None
    label: str | Mapping[str, Any] = ""  # words, or a group's levels by variable
    shape: Literal["line", "steps", "points", "joined", "bars"] = "line"
    observed: bool = False
    colour: int | None = None
    marks: Sequence[str] = ()  # to stand beside each point
    dash: str | None = None  # in place of its pen's
    reach: Any = None  # of each bar, to either side of its x
    marker: str = "o"  # of what is joined, or of a bar, where it is hollow if that has a dash
    shade: float = 0.16  # of its band


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesChart(Chart):
    """Series on one pair of axes."""

    series: Sequence[Series]
    xlabel: str
    ylabel: str
    xvariable: str | None = None  # a column, whose label stands in place of ``xlabel``
    ratio: bool = False  # the values go on a log axis
    legend_title: str | None = None
    legend_below: bool = False  # even if it is short
    xticks: Mapping[float, str] | Sequence[str] = ()  # labels by x, or for x = 0, 1, 2 and so on
    log_across: bool = False
    of_years: bool = False  # so ticks are whole, even if the values are not
    from_zero: Literal["", "x", "y", "xy"] = ""  # the axes that start at 0
    diagonal: bool = False  # draw the line y = x
    level: float | None = None  # draw a horizontal line here
    moment: float | None = None  # and a vertical one here
    ceiling: float | None = None  # limits above this run off the top

    @property
    def height(self) -> float:
        return HEIGHT + self._legend.height + self._more_lines * LINE

    @property
    def _ticks(self) -> Mapping[float, str]:
        return self.xticks if isinstance(self.xticks, Mapping) else dict(enumerate(self.xticks))

    @property
    def _more_lines(self) -> int:
        """The lines of labels under the axis, past one of ticks and one of words."""
        of_ticks = max((tick.count("\n") for tick in self._ticks.values()), default=0)
        return of_ticks + filled(self.xlabel, CHARACTERS_ACROSS).count("\n")

    @property
    def _legend(self) -> Legend:
        labels = [str(one.label) for one in self.series if one.label]
        bands = sum(one.lower is not None for one in self.series)
        return Legend(labels, self.legend_title, may_be_inside=bands <= 2 and not self.legend_below)

    def worded(self, wording: Wording) -> Self:
        first = self.series[0].label
        title = self.legend_title and wording.text(self.legend_title)
        if isinstance(first, Mapping) and not title:
            title = ", ".join(wording.variable(name) for name in first if name != UNNAMED) or None
        xlabel = wording.variable(self.xvariable) if self.xvariable else wording.text(self.xlabel)
        return replace(
            self,
            series=[replace(one, label=wording.group(one.label)) for one in self.series],
            xlabel=xlabel,
            ylabel=wording.text(self.ylabel),
            legend_title=title,
        )

    def draw(self, ax: Axes, more_below: float = 0) -> None:
        """Draw the series, leaving ``more_below`` inches between the axis and a legend under it."""
        from matplotlib.ticker import MaxNLocator

        artists = self._draw_series(ax)
        if self.diagonal:
            ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        if self.level is not None:
            ax.axhline(self.level, color=GREY, linewidth=0.8, zorder=1)
        if self.moment is not None:
            ax.axvline(self.moment, color=GREY, linewidth=0.8, linestyle=":", zorder=1)
        if self.ratio:
            use_log_axis(ax, "y")
        if "x" in self.from_zero:
            ax.set_xlim(0, None)
        if "y" in self.from_zero:
            ax.set_ylim(0, None)
        if self.ceiling is not None and ax.get_ylim()[1] > self.ceiling:
            ax.set_ylim(None, self.ceiling)
        has_fractions = any((np.asarray(one.x, float) % 1).any() for one in self.series)
        if self.of_years or not has_fractions:
            ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))
        if ticks := self._ticks:
            ax.set_xticks(list(ticks), list(ticks.values()))
        if self.log_across:
            use_log_axis(ax, "x", of_ratios=False)
        label_axes(ax, self.xlabel, self.ylabel)
        self._legend.draw(ax, artists, UNDER_THE_AXIS + more_below + self._more_lines * LINE)

    def _draw_series(self, ax: Axes) -> list[Any]:
        """Draw each series with a pen of its own, and return the artists that have labels."""
        labels = {str(one.label) for one in self.series if one.label and not one.observed}
        if len(labels) > MOST_SERIES:
            raise InputError(
                f"A figure can show at most {MOST_SERIES} groups apart. Plot fewer groups at a "
                "time."
            )
        artists = []
        pens_used = 0
        for one in self.series:
            if one.observed:
                style = {"color": GREY, "linestyle": "-"}
            else:
                style = pen(pens_used if one.colour is None else one.colour)
                pens_used += 1
            if one.dash is not None:
                style["linestyle"] = one.dash
            artist = _draw(ax, one, style)
            if one.label:
                artists.append(artist)
        return artists


def _draw(ax: Axes, one: Series, style: dict[str, Any]) -> Any:
    x, y = np.asarray(one.x, dtype=float), np.asarray(one.y, dtype=float)
    ci = None if one.lower is None else np.array([one.lower, one.upper], dtype=float)
    colour, steps = style["color"], one.shape == "steps"
    for place, mark in enumerate(one.marks):
        if mark:
            beside = {"xytext": (3, 3), "textcoords": "offset points"}
            if len(mark) > 1:  # a name, and not a sign
                beside |= {"xytext": (4, 0), "va": "center", "fontsize": "small"}
            ax.annotate(mark, (x[place], y[place]), color=colour, **beside)  # type: ignore[arg-type]
    if one.shape == "bars":
        return _draw_bars(ax, one, colour)
    if one.shape == "points":
        if ci is not None:
            ax.vlines(x, ci[0], ci[1], color=colour, linewidth=1)
        many = len(x) > 60
        options: dict[str, Any] = {"markersize": 2.5 if many else 4, "alpha": 0.6 if many else 1}
        return ax.plot(x, y, "o", color=colour, rasterized=len(x) > 5000, **options)[0]
    if ci is not None:
        band = {"color": colour, "alpha": one.shade, "linewidth": 0}
        ax.fill_between(x, ci[0], ci[1], step="post" if steps else None, **band)
    marker = one.marker if one.shape == "joined" and len(x) <= 30 else None
    drawstyle = "steps-post" if steps else "default"
    return ax.plot(x, y, drawstyle=drawstyle, marker=marker, markersize=3.5, **style)[0]


def _draw_bars(ax: Axes, one: Series, colour: str) -> Any:
    """Each value as a bar across its period, with its interval upright at the middle."""
    x, y, reach = (np.asarray(values, dtype=float) for values in (one.x, one.y, one.reach))
    style: dict[str, Any] = {"color": colour, "linestyle": one.dash or "-", "linewidth": 1.4}
    ax.hlines(y, x - reach, x + reach, **style)
    ax.vlines(x, one.lower, one.upper, color=colour, linewidth=0.5, alpha=0.7)
    style |= {"marker": one.marker, "markersize": 3.2, "markeredgewidth": 0.7}
    style["markerfacecolor"] = "white" if one.dash else colour
    for_the_legend = ax.plot([], [], **style)[0]
    style["linestyle"] = "none"
    ax.plot(x, y, **style)
    return for_the_legend


def visible_steps(x: np.ndarray, *heights: np.ndarray) -> np.ndarray:
    """Which steps to draw. Of a run that moves less than a pixel, only the first and last are."""
    if len(x) <= _STEPS_SEEN:
        return np.ones(len(x), dtype=bool)
    starts_run = np.zeros(len(x) - 1, dtype=bool)
    for values in map(np.nan_to_num, (x, *heights)):
        pixel = (np.ptp(values) or 1) / _STEPS_SEEN
        starts_run |= np.diff(values // pixel) != 0
    return np.append(True, starts_run) | np.append(starts_run, True)


def step_series(
    label: str | Mapping[str, Any], steps: pd.DataFrame, column: str, start: float, since: float
) -> Series:
    """A curve and its confidence band as steps, from the value ``start`` at the time ``since``."""
    times = np.append(since, steps["time"])
    values = np.vstack([np.full(3, start), steps[[column, "lower", "upper"]]])
    corners = np.append(True, np.diff(values[:, 0]) != 0)
    # Until the first event only the exact limit moves. Its last value is drawn for that stretch.
    quiet = np.count_nonzero(np.cumsum(corners) == 1)
    values[0] = values[quiet - 1]
    corners[-1] = True
    times, values = times[corners], values[corners]
    seen = visible_steps(times, *values.T)
    y, lower, upper = values[seen].T
    return Series(times[seen], y, lower, upper, label, "steps")


def deaths_per_1000(survival: Any) -> Any:
    """1,000 (1 − S). The upper limit of survival gives the lower limit of deaths."""
    return 1000 * (1 - np.asarray(survival, dtype=float))


def as_deaths_per_1000(survival: SeriesChart) -> SeriesChart:
    """A chart of survival as one of deaths, since 0.96 hides what 40 per 1,000 shows."""

    def deaths(values: Any) -> Any:
        return None if values is None else deaths_per_1000(values)

    return replace(
        survival,
        series=[
            replace(one, y=deaths(one.y), lower=deaths(one.upper), upper=deaths(one.lower))
            for one in survival.series
        ],
        ylabel=survival.ylabel.replace("Survival probability", "Cumulative deaths per 1,000"),
        caption=survival.caption.replace("survival", "cumulative deaths per 1,000"),
        from_zero="xy" if "x" in survival.from_zero else "y",
    )

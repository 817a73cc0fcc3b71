"""The maps and other figures of smoothed estimates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.areas.display.smoothed import DIRECT, SmoothedDisplay
from obsrisk.areas.model.scales import Measure
from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import WITH_CI, percent
from obsrisk.core.result import Charts
from obsrisk.plots import maps
from obsrisk.plots.chart import Chart
from obsrisk.plots.pairs import PairedEstimates
from obsrisk.plots.series import MOST_SERIES, Series, SeriesChart
from obsrisk.plots.style import COLOURS, MARKERS
from obsrisk.rounding import time_text

_MOST_ROWS_DRAWN = 60
MOST_WITH_CI = 3  # lines in a figure


def series_in(rows: pd.DataFrame, x: Any, columns: Sequence[str] = WITH_CI, **style: Any) -> Series:
    """A series to draw. ``columns`` name the estimate and any confidence limits."""
    estimate, *ci = (rows[name] for name in columns)
    lower, upper = ci or (None, None)
    return Series(x, estimate, lower, upper, **style)


def target_key(measure: Measure, target: float | None) -> list[str]:
    return [] if target is None else [f"Level line: {measure.target_words(target)}"]


def comparison(
    rows: pd.DataFrame, variable: str, label: str, when: str = "", target: float | None = None
) -> Chart:
    """Each area's direct estimate beside its smoothed one, or against it if there are many."""
    if len(rows) > _MOST_ROWS_DRAWN:
        return SeriesChart(
            series=[Series(rows["direct"], rows["estimate"], shape="points")],
            xlabel=f"{label}, direct",
            ylabel=f"{label}, smoothed",
            diagonal=True,
            caption=", ".join(filter(None, ["smoothed against direct estimates", when])),
        )
    rows = rows.sort_values("estimate", ascending=False, kind="stable")
    return PairedEstimates(
        labels=[{variable: area} for area in rows["area"]],
        first=rows[DIRECT].to_numpy(),
        second=rows[WITH_CI].to_numpy(),
        names=["Direct", "Smoothed"],
        xlabel=", ".join(filter(None, [label, when])),
        target=target,
        caption=", ".join(
            filter(None, ["direct and smoothed estimates with their intervals", when])
        ),
    )


def charts_of(display: SmoothedDisplay, period: int | None = None) -> Charts:
    """Maps are of every period, or of one that is chosen."""
    areas, periods = display.grid.shape
    charts: Charts = {}
    if display.placed is not None:
        charts["map"] = partial(_estimates_map, display, period)
        if periods > 1 and period is None:
            charts["latest"] = partial(_estimates_map, display, display.latest)
        charts["uncertainty"] = partial(_uncertainty_map, display, period)
    if display.placed is not None and display.target is not None:
        charts["target"] = partial(_target_map, display, display.target, period)
    if areas > 1:
        charts["direct"] = partial(
            _comparison, display, display.latest if period is None else period
        )
    if periods > 1 and areas <= MOST_SERIES and period is None:
        charts["trend"] = partial(_trends, display)
    return charts


def _comparison(display: SmoothedDisplay, period: int) -> Chart:
    when = display.grid.period_labels[period]
    return comparison(
        display.in_period(period), display.variable, display.measure.label, when, display.target
    )


def line_and_projection(
    known: pd.DataFrame, later: pd.DataFrame | None, label: Any, place: int = 0, among: int = 1
) -> list[Series]:
    """A solid line and a dashed one with its band, from rows that are indexed by their times.

    It is in this ``place`` ``among`` so many lines. Of many, only the projections have bands.
    """
    style: dict[str, Any] = {"colour": place, "shade": min(0.16, 0.6 / among)}
    solid: dict[str, Any] = {"dash": "-", **style}
    if among > len(COLOURS):  # dashes cannot tell them apart here, so markers do
        solid |= {"shape": "joined", "marker": MARKERS[place // len(COLOURS)]}
    columns = WITH_CI if among <= MOST_WITH_CI else ["estimate"]
    series = [series_in(known, known.index, columns, label=label, **solid)]
    if later is not None:
        series.append(series_in(later, later.index, dash="--", **style))
    return series


def _known_and_later(display: SmoothedDisplay, place: int) -> tuple[Any, Any]:
    """An area's rows up to the latest with data, and from that one on if it is not the last."""
    rows, latest = display.of_area(place).set_index("period"), display.latest
    return rows.iloc[: latest + 1], rows.iloc[latest:] if latest + 1 < len(rows) else None


def area_over_time(display: SmoothedDisplay, place: int) -> SeriesChart:
    periods, rows = display.grid.periods, display.of_area(place)
    series = [
        *line_and_projection(*_known_and_later(display, place), "Smoothed"),
        series_in(rows, periods, DIRECT, label="Direct", shape="points", observed=True),
    ]
    return replace(_over_time(display, series), legend_title=display.grid.areas[place] or None)


def _trends(display: SmoothedDisplay) -> SeriesChart:
    areas = display.grid.areas
    if len(areas) == 1:
        return area_over_time(display, 0)
    series = []
    for place, area in enumerate(areas):
        known, later = _known_and_later(display, place)
        label = {display.variable: area}
        if later is None:
            series.append(Series(known.index, known["estimate"], label=label))
        else:
            series += line_and_projection(known, later, label, place, len(areas))
    return _over_time(display, series)


def _over_time(display: SmoothedDisplay, series: list[Series]) -> SeriesChart:
    keys, later = (
        target_key(display.measure, display.target),
        display.grid.periods[display.latest + 1 :],
    )
    if len(later):
        keys.append(f"Dashed: projected from {time_text(later[0])}")
    return SeriesChart(
        series=series,
        xlabel="First year of the period" if display.grid.period_ends else "Period",
        of_years=bool((display.grid.periods % 1 == 0).all()),
        ylabel=display.measure.label,
        from_zero="y",
        level=display.target,
        key="\n".join(keys),
        caption="the smoothed estimates over time",
    )


def _on_the_scale(display: SmoothedDisplay, values: Array, period: int | None) -> Array:
    """The values that a map's colours must span."""
    return values if period is None or display.has_shared_scale else values[:, period]


def _estimates_map(display: SmoothedDisplay, period: int | None) -> maps.Map:
    """The scale for counts spans their intervals, so that chance does not take every colour."""
    values, span = display.by_cell("estimate"), None
    if display.measure.is_counted:
        lower, upper = (_on_the_scale(display, display.by_cell(end), period) for end in WITH_CI[1:])
        span = lower.min(), upper.max()
    return _map(display, values, period, display.measure.label, maps.RATES, "the estimates", span)


def _uncertainty_map(display: SmoothedDisplay, period: int | None) -> maps.Map:
    widths = display.by_cell("upper") - display.by_cell("lower")
    what = f"{percent(display.confidence)} interval"
    label = f"Width of the {what} ({display.measure.unit})"
    return _map(display, widths, period, label, maps.DOUBT, f"the width of each {what}")


def _target_map(display: SmoothedDisplay, target: float, period: int | None) -> maps.Map:
    what = f"being above {display.measure.target_words(target)}"
    chances, label = 100 * display.by_cell("above_target"), f"Chance of {what} (%)"
    return _map(display, chances, period, label, maps.CHANCES, f"the chance of {what}", (0, 100))


def _map(
    display: SmoothedDisplay,
    values: Array,
    period: int | None,
    label: str,
    colours: tuple[str, float, float],
    caption: str,
    span: tuple[float, float] | None = None,
) -> maps.Map:
    assert display.placed is not None
    atlas, places = display.placed
    shape = len(atlas.outlines.shapes), values.shape[1]
    on_map, hatched = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
    on_map[places], hatched[places] = values, ~display.by_cell("has_data")
    names = np.array(atlas.names, dtype=object)
    names[places] = display.grid.areas

    titles = [
        f"{when}, projected" if place > display.latest else when
        for place, when in enumerate(display.grid.period_labels)
    ]
    shown = list(range(len(titles))) if period is None else [period]
    if len(shown) > maps.MOST_PANELS:
        shown = np.linspace(0, len(titles) - 1, maps.MOST_PANELS).round().astype(int).tolist()
        caption += f" in {maps.MOST_PANELS} of the {len(titles)} periods"
    elif len(shown) == 1 and titles[shown[0]]:
        caption += f", {titles[shown[0]]}"
    keys, spanned = [], _on_the_scale(display, values, period)
    if hatched[:, shown].any():
        keys.append("Hatched: no data of its own")
    if len(places) < len(on_map):
        keys.append("Grey: not estimated")
    return maps.Map(
        outlines=atlas.outlines,
        names=names.tolist(),
        variable=display.variable,
        panels=[maps.MapPanel(titles[t], on_map[:, t], hatched[:, t]) for t in shown],
        label=label,
        span=span or (spanned.min(), spanned.max()),
        is_logarithmic=span is None and maps.suit_a_log_scale(spanned),
        colours=colours,
        caption=caption,
        key=". ".join(keys),
    )

"""The maps and other figures of smoothed estimates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.areas.display.smoothed import DIRECT, WITH_CI, SmoothedDisplay
from obsrisk.areas.model.scales import Measure
from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import percent
from obsrisk.core.result import Charts
from obsrisk.plots import maps
from obsrisk.plots.chart import Chart
from obsrisk.plots.pairs import PairedEstimates
from obsrisk.plots.series import MOST_SERIES, Series, SeriesChart
from obsrisk.rounding import time_text

_MOST_ROWS_DRAWN, _MOST_PANELS = 60, 12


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
    """Maps are of every period, or of one that is chosen. The scale is the same in either."""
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


def _trends(display: SmoothedDisplay) -> SeriesChart:
    periods, estimates = display.grid.periods, display.by_cell("estimate")
    if len(display.grid.areas) == 1:
        series = [
            series_in(display.table, periods, label="Smoothed"),
            series_in(
                display.table, periods, DIRECT, label="Direct", shape="points", observed=True
            ),
        ]
    else:
        series = [
            Series(periods, own, label={display.variable: area})
            for area, own in zip(display.grid.areas, estimates, strict=True)
        ]
    keys = target_key(display.measure, display.target)
    if display.latest + 1 < len(periods):
        keys.append(f"Projected from {time_text(periods[display.latest + 1])}")
    return SeriesChart(
        series=series,
        xlabel="First year of the period" if display.grid.period_ends else "Period",
        ylabel=display.measure.label,
        from_zero="y",
        level=display.target,
        key="\n".join(keys),
        caption="the smoothed estimates over time",
    )


def _estimates_map(display: SmoothedDisplay, period: int | None) -> maps.Map:
    """The scale for counts spans their intervals, so that chance does not take every colour."""
    values, span = display.by_cell("estimate"), None
    if display.measure.is_counted:
        span = display.table["lower"].min(), display.table["upper"].max()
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
    if len(shown) > _MOST_PANELS:
        shown = np.linspace(0, len(titles) - 1, _MOST_PANELS).round().astype(int).tolist()
        caption += f" in {_MOST_PANELS} of the {len(titles)} periods"
    elif len(shown) == 1 and titles[shown[0]]:
        caption += f", {titles[shown[0]]}"
    keys = []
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
        span=span or (values.min(), values.max()),
        is_logarithmic=span is None and maps.suit_a_log_scale(values),
        colours=colours,
        caption=caption,
        key=". ".join(keys),
    )

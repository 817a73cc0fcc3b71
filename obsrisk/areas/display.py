"""Smoothed estimates for people: their table, their maps and their other figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.areas.atlas import Atlas
from obsrisk.areas.grid import Grid
from obsrisk.areas.measure import Measure
from obsrisk.core.arrays import Array
from obsrisk.core.inference import percent, with_ci
from obsrisk.core.result import Charts
from obsrisk.plots import maps
from obsrisk.plots.chart import Chart
from obsrisk.plots.pairs import Pairs
from obsrisk.plots.series import MOST_SERIES, Series, SeriesChart
from obsrisk.rounding import time_text
from obsrisk.tables.columns import Column, Estimates, Labelled, Printed
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

DIRECT, WITH_LIMITS = ["direct", "direct_lower", "direct_upper"], ["estimate", "lower", "upper"]
NO_DATA = "§"
_MOST_ROWS_DRAWN, _MOST_PANELS = 60, 12


class Placed(NamedTuple):
    """A map, and where each of a table's areas stands among its polygons."""

    atlas: Atlas
    places: Array


def chance_text(chance: float) -> str:
    """A percentage that never reads as certain."""
    if np.isnan(chance):
        return ""
    return "<1" if chance < 0.005 else ">99" if chance >= 0.995 else f"{100 * chance:.0f}"


def with_marks(table: pd.DataFrame) -> pd.DataFrame:
    """With the ``mark`` of a cell that had no data, and any ``chance`` as text."""
    rows = table.assign(mark=np.where(table["has_data"], "", NO_DATA))
    if "above_target" in rows:
        rows["chance"] = rows["above_target"].map(chance_text)
    return rows


def direct_and_smoothed(
    confidence: float, decimals: int | str | None, **options: Any
) -> list[Column]:
    return [
        Estimates(
            "direct", with_ci("Direct", confidence), DIRECT[1:], decimals=decimals, **options
        ),
        Estimates(
            "estimate",
            with_ci("Smoothed", confidence),
            WITH_LIMITS[1:],
            decimals=decimals,
            marks="mark",
            **options,
        ),
    ]


def no_data_footnotes(table: pd.DataFrame) -> list[str]:
    if table["has_data"].all():
        return []
    return [f"{NO_DATA} Predicted by the model: it has no data of its own that could be used."]


def series_in(
    rows: pd.DataFrame, x: Any, columns: Sequence[str] = WITH_LIMITS, **style: Any
) -> Series:
    """``columns`` name the estimate and, if they are to be drawn, its limits."""
    estimate, lower, upper = [*(rows[name] for name in columns), None, None][:3]
    return Series(x, estimate, lower, upper, **style)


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
    return Pairs(
        labels=[{variable: area} for area in rows["area"]],
        first=rows[DIRECT].to_numpy(),
        second=rows[WITH_LIMITS].to_numpy(),
        names=["Direct", "Smoothed"],
        xlabel=", ".join(filter(None, [label, when])),
        target=target,
        caption=", ".join(filter(None, ["direct and smoothed estimates with their limits", when])),
    )


@dataclass(frozen=True, eq=False)
class Display:
    table: pd.DataFrame  # a row for each cell of the grid
    grid: Grid
    measure: Measure
    target: float | None
    confidence: float
    placed: Placed | None
    latest: int  # the place of the last period with data

    @property
    def variable(self) -> str:
        return self.grid.area_column or "area"

    def by_cell(self, column: str) -> Array:
        return self.table[column].to_numpy().reshape(self.grid.shape)

    def in_period(self, period: int) -> pd.DataFrame:
        return self.table.iloc[period :: len(self.grid.periods)]

    def plan(self, period: int | None, _: pd.DataFrame, wording: Wording) -> Plan:
        """Of one period, or of each under its area's name."""
        grid, measure = self.grid, self.measure
        rows = with_marks(self.table if period is None else self.in_period(period))
        rows["place"] = [
            wording.level(self.variable, area) for area in rows.get("area", [""] * len(rows))
        ]
        first = Labelled("place", wording.variable(self.variable))
        has_periods = period is None and (len(grid.periods) > 1 or grid.area_column is None)
        if has_periods:
            rows["when"] = np.tile(grid.period_labels, len(grid.areas))
            first = Labelled("when", "Period")
        columns = [first, *direct_and_smoothed(self.confidence, measure.decimals)]
        if "predicted" in rows:
            columns.insert(2, Estimates("predicted", "By the equation", decimals=0))
        if self.target is not None:
            columns.append(Printed("chance", f"Chance above {self.target:,.10g} (%)"))
        return Plan(
            rows,
            columns,
            under=rows["place"].tolist() if has_periods else (),
            footnotes=[f"{measure.label}.", *no_data_footnotes(rows)],
        )

    def charts(self, period: int | None = None) -> Charts:
        """Maps are of every period, or of one that is chosen. The scale is the same in either."""
        areas, periods = self.grid.shape
        charts: Charts = {}
        if self.placed is not None:
            charts["map"] = partial(self._estimates_map, period)
            if periods > 1 and period is None:
                charts["latest"] = partial(self._estimates_map, self.latest)
            charts["uncertainty"] = partial(self._uncertainty_map, period)
        if self.placed is not None and self.target is not None:
            charts["target"] = partial(self._target_map, self.target, period)
        if areas > 1:
            charts["direct"] = partial(self._comparison, self.latest if period is None else period)
        if periods > 1 and areas <= MOST_SERIES and period is None:
            charts["trend"] = self._trends
        return charts

    def _comparison(self, period: int) -> Chart:
        when = self.grid.period_labels[period]
        return comparison(
            self.in_period(period), self.variable, self.measure.label, when, self.target
        )

    def _trends(self) -> SeriesChart:
        periods, estimates = self.grid.periods, self.by_cell("estimate")
        if len(self.grid.areas) == 1:
            series = [
                series_in(self.table, periods, label="Smoothed"),
                series_in(
                    self.table, periods, DIRECT, label="Direct", shape="points", observed=True
                ),
            ]
        else:
            series = [
                Series(periods, own, label={self.variable: area})
                for area, own in zip(self.grid.areas, estimates, strict=True)
            ]
        keys = (
            [] if self.target is None else [f"Level line: {self.measure.target_words(self.target)}"]
        )
        if self.latest + 1 < len(periods):
            keys.append(f"Projected from {time_text(periods[self.latest + 1])}")
        return SeriesChart(
            series=series,
            xlabel="First year of the period" if self.grid.period_ends else "Period",
            ylabel=self.measure.label,
            from_zero="y",
            level=self.target,
            key="\n".join(keys),
            caption="the smoothed estimates over time",
        )

    def _estimates_map(self, period: int | None) -> maps.Map:
        values = self.by_cell("estimate")
        return self._map(values, period, self.measure.label, maps.RATES, "the estimates")

    def _uncertainty_map(self, period: int | None) -> maps.Map:
        widths = self.by_cell("upper") - self.by_cell("lower")
        what = f"{percent(self.confidence)} interval"
        label = f"Width of the {what} ({self.measure.unit})"
        return self._map(widths, period, label, maps.DOUBT, f"the width of each {what}")

    def _target_map(self, target: float, period: int | None) -> maps.Map:
        what = f"being above {self.measure.target_words(target)}"
        chances, label = 100 * self.by_cell("above_target"), f"Chance of {what} (%)"
        return self._map(chances, period, label, maps.CHANCES, f"the chance of {what}", (0, 100))

    def _map(
        self,
        values: Array,
        period: int | None,
        label: str,
        colours: tuple[str, float, float],
        caption: str,
        span: tuple[float, float] | None = None,
    ) -> maps.Map:
        assert self.placed is not None
        atlas, places = self.placed
        shape = len(atlas.outlines.shapes), values.shape[1]
        on_map, hatched = np.full(shape, np.nan), np.zeros(shape, dtype=bool)
        on_map[places], hatched[places] = values, ~self.by_cell("has_data")
        names = np.array(atlas.names, dtype=object)
        names[places] = self.grid.areas

        labels = self.grid.period_labels
        titles = [label + ", projected" * (t > self.latest) for t, label in enumerate(labels)]
        shown = list(range(len(titles))) if period is None else [period]
        if len(shown) > _MOST_PANELS:
            shown = np.linspace(0, len(titles) - 1, _MOST_PANELS).round().astype(int).tolist()
            caption += f" in {_MOST_PANELS} of the {len(titles)} periods"
        elif len(shown) == 1 and titles[shown[0]]:
            caption += f", {titles[shown[0]]}"
        keys = ["Hatched: no data of its own"] * bool(hatched[:, shown].any())
        keys += ["Grey: not estimated"] * (len(places) < len(on_map))
        return maps.Map(
            outlines=atlas.outlines,
            names=names.tolist(),
            variable=self.variable,
            panels=[maps.Panel(titles[t], on_map[:, t], hatched[:, t]) for t in shown],
            label=label,
            span=span or (values.min(), values.max()),
            is_logarithmic=span is None and maps.suit_a_log_scale(values),
            colours=colours,
            caption=caption,
            key=". ".join(keys),
        )

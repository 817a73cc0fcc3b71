"""Smoothed estimates as a table for people."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.areas.geography.atlas import Atlas
from obsrisk.areas.model.grid import AreaPeriods
from obsrisk.areas.model.scales import Measure
from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import WITH_CI, with_ci
from obsrisk.tables.plan import Column, EstimateColumn, Labelled, Plan, Printed
from obsrisk.wording import Wording

DIRECT = ["direct", "direct_lower", "direct_upper"]
NO_DATA = "§"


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
    """The table with a ``mark`` on each cell that had no data, and any ``chance`` as text."""
    rows = table.assign(mark=np.where(table["has_data"], "", NO_DATA))
    if "above_target" in rows:
        rows["chance"] = rows["above_target"].map(chance_text)
    return rows


def direct_and_smoothed(
    confidence: float, decimals: int | str | None, **options: Any
) -> list[Column]:
    return [
        EstimateColumn(
            "direct", with_ci("Direct", confidence), DIRECT[1:], decimals=decimals, **options
        ),
        EstimateColumn(
            "estimate",
            with_ci("Smoothed", confidence),
            WITH_CI[1:],
            decimals=decimals,
            marks="mark",
            **options,
        ),
    ]


def no_data_footnotes(table: pd.DataFrame) -> list[str]:
    if table["has_data"].all():
        return []
    return [f"{NO_DATA} Predicted by the model: it has no data of its own that could be used."]


@dataclass(frozen=True, eq=False)
class SmoothedDisplay:
    table: pd.DataFrame  # a row for each cell of the grid
    grid: AreaPeriods
    measure: Measure
    target: float | None
    confidence: float
    placed: Placed | None
    latest: int  # the place of the last period with data
    has_shared_scale: bool = False  # a map of one period has the colours of them all

    @property
    def variable(self) -> str:
        return self.grid.area_column or "area"

    def by_cell(self, column: str) -> Array:
        return self.table[column].to_numpy().reshape(self.grid.shape)

    def of_area(self, place: int) -> pd.DataFrame:
        count = len(self.grid.periods)
        return self.table.iloc[place * count : (place + 1) * count]

    def in_period(self, period: int) -> pd.DataFrame:
        return self.table.iloc[period :: len(self.grid.periods)]

    def plan(self, period: int | None, _: pd.DataFrame, wording: Wording) -> Plan:
        """The table of one period, or of each period under its area's name."""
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
            columns.insert(2, EstimateColumn("predicted", "By the equation", decimals=0))
        if self.target is not None:
            columns.append(Printed("chance", f"Chance above {self.target:,.10g} (%)"))
        return Plan(
            rows,
            columns,
            under=rows["place"].tolist() if has_periods else (),
            footnotes=[f"{measure.label}.", *no_data_footnotes(rows)],
        )

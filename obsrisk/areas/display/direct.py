"""Direct estimates by period for people: indicators across, and periods down."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from obsrisk.areas.display.figures import series_in
from obsrisk.areas.model.grid import period_text
from obsrisk.areas.model.scales import Measure
from obsrisk.core.inference.intervals import WITH_CI, with_ci
from obsrisk.core.result import Charts, Presentation
from obsrisk.plots.series import MOST_SERIES, SeriesChart
from obsrisk.tables.plan import (
    Column,
    Counts,
    EstimateColumn,
    Labelled,
    Levels,
    Plan,
    group_headings,
)
from obsrisk.wording import Wording

_MOST_WITH_CI = 4  # series in a figure


@dataclass(frozen=True, eq=False)
class DirectDisplay:
    table: pd.DataFrame
    by: Sequence[str]  # the columns that name a cell, but for the period and the indicator
    measures: Sequence[Measure]
    period_ends: Mapping[float, float]
    confidence: float
    counted: Counts  # a column that is alike for every indicator

    def presentation(self, wording: Wording) -> Presentation:
        return Presentation(self._charts(), self._plan, wording)

    def _rows_of(self, measure: Measure) -> pd.DataFrame:
        if "indicator" not in self.table:
            return self.table
        return self.table[self.table["indicator"] == measure.indicator]

    def _plan(self, _: pd.DataFrame, wording: Wording) -> Plan:
        keys = [*self.by, "period"] if "period" in self.table else list(self.by)
        cell = pd.Series(0, self.table.index)
        if keys:
            cell = self.table.groupby(keys, sort=False, observed=True).ngroup()
        rows = self.table.groupby(cell)[keys].first()
        rows[self.counted.name] = self.table.groupby(cell)[self.counted.name].max()
        columns: list[Column] = []
        for place, measure in enumerate(self.measures):
            own = self._rows_of(measure)
            names = [f"{part} {place}" for part in ("estimate", "lower", "upper")]
            rows[names] = own[["estimate", "lower", "upper"]].set_axis(cell[own.index])
            heading = with_ci(measure.words, self.confidence)
            columns.append(EstimateColumn(names[0], heading, names[1:], decimals=measure.decimals))

        if "period" in rows:
            rows["when"] = [self._period_text(period) for period in rows["period"]]
            columns.insert(0, Labelled("when", "Period"))
        elif keys:
            columns.insert(0, Levels(keys[-1], wording.variable(keys[-1])))
        units = dict.fromkeys(measure.unit for measure in self.measures)
        return Plan(
            rows,
            [*columns, self.counted],
            under=group_headings(rows, keys[:-1], wording),
            footnotes=[f"Unit: {'; '.join(units)}."],
        )

    def _period_text(self, period: Any) -> str:
        return period if isinstance(period, str) else period_text(period, self.period_ends)

    def _charts(self) -> Charts:
        table = self.table
        has_years = "period" in table and table["period"].dtype.kind in "fiu"
        count = len(table[list(self.by)].drop_duplicates()) if self.by else 1
        return {"periods": self._by_period} if has_years and count <= MOST_SERIES else {}

    def _by_period(self) -> SeriesChart:
        """A chart of the last indicator's direct estimates, by period."""
        measure = self.measures[-1]
        rows = self._rows_of(measure).sort_values("period", kind="stable")
        by = [name for name in self.by if rows[name].nunique() > 1]
        groups = list(rows.groupby(by, sort=False, observed=True)) if by else [((), rows)]
        columns = WITH_CI if len(groups) <= _MOST_WITH_CI else ["estimate"]
        series = []
        for levels, own in groups:
            label = dict(zip(by, levels, strict=True)) or ""
            series.append(series_in(own, own["period"], columns, label=label, shape="joined"))
        return SeriesChart(
            series=series,
            xlabel="First year of the period" if self.period_ends else "Period",
            ylabel=measure.label,
            from_zero="y",
            caption=f"direct estimates of {measure.in_a_sentence}" if measure.indicator else "",
        )

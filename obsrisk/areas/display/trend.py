"""Trends as results: their tables, their sentences and their figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.areas.display.figures import MOST_WITH_CI, line_and_projection, series_in
from obsrisk.areas.display.smoothed import (
    chance_text,
    direct_and_smoothed,
    no_data_footnotes,
    with_marks,
)
from obsrisk.areas.model.scales import Measure
from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels, stack
from obsrisk.core.handle import Handle
from obsrisk.core.inference.intervals import WITH_CI, percent, with_ci
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.trends.targets import Target
from obsrisk.notes import Footnote, Note, carried
from obsrisk.plots.series import MOST_SERIES, Series, SeriesChart
from obsrisk.rounding import decimals_for_ci, estimate_text
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan, Printed, Words
from obsrisk.wording import UNNAMED, Wording, capitalised

_MOST_IN_WORDS = 3  # trends
_MOST_SURVEYS_DRAWN = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class OneTrend:
    """The trend of one indicator in one group."""

    labels: Labels
    measure: Measure
    target: Target | None
    table: pd.DataFrame  # a row for each period
    period_labels: Sequence[str]
    periods_in_words: Sequence[str]
    middles: Array  # of the periods, in years
    by_survey: pd.DataFrame
    span: tuple[int, int]  # the places of the first and last periods with data
    decline: Array  # with its credible interval
    path: pd.DataFrame | None = None  # the projection, by year, up to the one that was asked for
    meets_target: float = np.nan
    of_projection: Sequence[Note] = ()

    @property
    def keys(self) -> Labels:
        return self.labels | (
            {"indicator": self.measure.indicator} if self.measure.indicator else {}
        )

    @property
    def line(self) -> pd.DataFrame:
        """The rows to draw, by their middles. After the data, any projection takes their place."""
        rows = self.table.set_axis(self.middles)
        return rows if self.path is None else rows.iloc[: self.span[1] + 1]

    def heading(self, wording: Wording) -> str:
        return "; ".join(
            filter(None, [wording.named_group(self.labels), wording.text(self.measure.label)])
        )

    def decline_row(self) -> dict[str, Any]:
        first, last = self.table["period"].iloc[list(self.span)]
        return {"first": first, "last": last} | dict(zip(WITH_CI, self.decline, strict=True))

    def projection_row(self, year: int) -> dict[str, Any]:
        rates = dict.fromkeys(WITH_CI, np.nan) if self.path is None else self.path.iloc[-1]
        target = np.nan if self.target is None else self.target.value
        return {"year": year, **rates, "target": target, "meets_target": self.meets_target}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Trend(Result, Handle[Sequence[OneTrend]]):
    """Smoothed rates by period.

    Attributes
    ----------
    decline : Result
        The average percentage by which the rate fell each year.
    projection : Result
        The rate in a later year, and the chance that it meets the target.
    """

    decline: Result
    projection: Result
    _inner: Sequence[OneTrend]


def present_trends(
    trends: Sequence[OneTrend], year: int, confidence: float, notes: list[Note], wording: Wording
) -> Trend:
    def of_rows(title: str, rows: list[dict[str, Any]], plan: Any, *own: Note) -> Result:
        return Result(
            title=title,
            notes=[*carried(notes), *own],
            _table=stack(
                (one.keys, pd.DataFrame([row])) for one, row in zip(trends, rows, strict=True)
            ),
            _presentation=Presentation(tabulate=partial(plan, trends, confidence), wording=wording),
        )

    declines = [one.decline_row() for one in trends]
    projections = [one.projection_row(year) for one in trends]
    opening: list[Note] = []
    if len(trends) <= _MOST_IN_WORDS:
        opening += [_summary(one, year, confidence, wording) for one in trends]
    of_projections = [note for one in trends for note in one.of_projection]
    opening += of_projections
    is_alone = len({one.measure for one in trends}) == 1 and trends[0].measure.indicator
    return Trend(
        title=f"Trend of {trends[0].measure.in_a_sentence}" if is_alone else "Trends",
        notes=[*opening, *notes],
        decline=of_rows("Average yearly decline", declines, _decline_plan),
        projection=of_rows(
            f"Projection to {year}",
            projections,
            _projection_plan,
            *of_projections,
        ),
        _table=stack((one.keys, one.table) for one in trends),
        _presentation=Presentation(_charts(trends), partial(_plan, trends, confidence), wording),
        _inner=trends,
    )


def _summary(one: OneTrend, year: int, confidence: float, wording: Wording) -> Note:
    named = mention.group(one.labels, wording.named_group(one.labels))
    group = f" ({named})" if named else ""
    decline, least, most = one.decline
    said = (
        f"{one.measure.words}{group}, with {percent(confidence)} credible intervals: the yearly "
        f"decline was {estimate_text(decline, least, most, 1, '%')}."
    )
    if one.path is not None:
        estimate, lower, upper = one.path.iloc[-1]
        decimals = decimals_for_ci(estimate, lower, upper, one.measure.decimals)
        said += f" Projection for {year}: {estimate_text(estimate, lower, upper, decimals)}"
        if one.target is not None:
            target = one.target.words
            said += f", and the chance of meeting {target} is {chance_text(one.meets_target)}%"
        said += "."
    return Footnote(said)


# Tables


def _in_units(trends: Sequence[OneTrend], table: pd.DataFrame, counts: Any = 1) -> pd.DataFrame:
    """The table with each row's unit and decimals, by which ``EstimateColumn`` rounds it."""
    return table.assign(
        unit=np.repeat([one.measure.unit for one in trends], counts),
        decimals=np.repeat([one.measure.decimals or 0 for one in trends], counts),
    )


def _plan(
    trends: Sequence[OneTrend], confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    counts = [len(one.table) for one in trends]
    rows = _in_units(trends, with_marks(table), counts)
    rows["when"] = [label for one in trends for label in one.period_labels]
    columns = [
        Labelled("when", "Period"),
        *direct_and_smoothed(confidence, "decimals", unit="unit"),
    ]
    under = np.repeat([one.heading(wording) for one in trends], counts).tolist()
    return Plan(rows, columns, under=under, footnotes=no_data_footnotes(table))


def _decline_plan(
    trends: Sequence[OneTrend], confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    rows = table.assign(
        words=[one.heading(wording) for one in trends],
        since=[one.period_labels[one.span[0]] for one in trends],
        until=[one.period_labels[one.span[1]] for one in trends],
    )
    columns = [
        Labelled("words", "Indicator"),
        Labelled("since", "From"),
        Labelled("until", "To"),
        EstimateColumn(
            "estimate", with_ci("Decline, % a year", confidence), WITH_CI[1:], decimals=1
        ),
    ]
    return Plan(rows, columns, footnotes=["A negative decline is a rise."])


def _projection_plan(
    trends: Sequence[OneTrend], confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    rows = _in_units(trends, table).assign(
        words=[one.heading(wording) for one in trends],
        chance=table["meets_target"].map(chance_text),
    )
    heading = with_ci("Projected", confidence)
    columns = [
        Labelled("words", "Indicator"),
        EstimateColumn("estimate", heading, WITH_CI[1:], decimals="decimals", unit="unit"),
    ]
    if table["target"].notna().any():
        rows["whose"] = [capitalised(one.target.words) if one.target else "" for one in trends]
        columns += [Words("whose", "Target"), Printed("chance", "Chance of meeting it (%)")]
    return Plan(rows, columns)


# The figure


def _charts(trends: Sequence[OneTrend]) -> Charts:
    """All together, and each indicator alone under its own name."""
    indicators = dict.fromkeys(one.measure.indicator for one in trends)
    shown = {"trend": trends}
    if len(indicators) > 1:
        shown |= {
            name.lower(): [t for t in trends if t.measure.indicator == name] for name in indicators
        }
    return {kind: partial(_chart, own) for kind, own in shown.items() if len(own) <= MOST_SERIES}


def _chart(trends: Sequence[OneTrend]) -> SeriesChart:
    measures = list(dict.fromkeys(one.measure for one in trends))
    units = "; ".join(dict.fromkeys(measure.unit for measure in measures))
    is_shared = len({(one.measure, one.target) for one in trends}) == 1
    target = trends[0].target if is_shared else None
    keys = [f"Level line: {target.words}"] if target else []
    if len(trends) > 1 and any(one.path is not None for one in trends):
        keys.append("Dashed: projected")
    return SeriesChart(
        series=_in_detail(trends[0])
        if len(trends) == 1
        else _side_by_side(trends, len(measures) > 1),
        xlabel="Year",
        of_years=True,
        ylabel=measures[0].label if len(measures) == 1 else f"Estimate ({units})",
        from_zero="y",
        level=target.value if target else None,
        key="\n".join(keys),
        caption=_caption(trends),
    )


def _caption(trends: Sequence[OneTrend]) -> str:
    if len(trends) > 1:
        return "the smoothed rates"
    measure, path = trends[0].measure, trends[0].path
    what = measure.in_a_sentence if measure.indicator else "the smoothed rate"
    return what if path is None else f"{what}, and its projection"


def _in_detail(one: OneTrend) -> list[Series]:
    series = [series_in(one.line, one.line.index, label="Trend")]
    if one.path is not None:
        series.append(series_in(one.path, one.path.index, label="Projection"))
    surveys = one.by_survey.dropna().groupby("survey", sort=False)
    if 1 < len(surveys) <= _MOST_SURVEYS_DRAWN:
        for place, (name, own) in enumerate(surveys):
            label = str(name)
            series.append(
                Series(
                    own["middle"], own["estimate"], label=label, shape="points", colour=place + 2
                )
            )
    else:
        x, y = one.by_survey["middle"], one.by_survey["estimate"]
        series.append(Series(x, y, label="Direct estimates", shape="points", observed=True))
    return series


def _side_by_side(trends: Sequence[OneTrend], name_measures: bool) -> list[Series]:
    series = []
    has_projections = any(one.path is not None for one in trends)
    for place, one in enumerate(trends):
        label = one.labels | ({UNNAMED: one.measure.words} if name_measures else {})
        if has_projections:
            series += line_and_projection(one.line, one.path, label, place, len(trends))
        else:
            columns = WITH_CI if len(trends) <= MOST_WITH_CI else ["estimate"]
            series.append(series_in(one.line, one.line.index, columns, label=label))
    return series

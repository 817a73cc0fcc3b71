"""Child mortality in the three five-year periods before a survey."""

from dataclasses import replace
from functools import partial

import pandas as pd

from obsrisk import dhs
from obsrisk.core.groups import stack
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.result import Presentation
from obsrisk.dhs.rates.table import SurveyRates
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.reports.document.report import Draft
from obsrisk.reports.survey.groups import rates_together
from obsrisk.reports.survey.results import SurveyResults

_PERIODS = {"10-14": (10, 14), "5-9": (5, 9), "0-4": (0, 4)}
_DRAWN = ["U5MR", "IMR", "NNMR"]


def child_trend(results: SurveyResults, draft: Draft) -> SurveyRates:
    """A cut history may give only the latest periods."""
    results.get(dhs.child_mortality)  # without this one there is nothing to give
    periods = {}
    for label, years in _PERIODS.items():
        with draft.optional(f"child mortality {label} years before the survey"):
            periods[label] = results.get(dhs.child_mortality, years=years)
    table = stack(({"years_before": label}, result.table) for label, result in periods.items())
    rates = rates_together(list(periods.values()))
    groups = [
        {"Years before the survey": f"{row.years_before} ({row.first_year} to {row.last_year})"}
        for row in table.itertuples()
    ]
    rates = replace(rates, rows=rates.rows.assign(group=groups))
    plan = partial(rates.across, list(table["indicator"].unique()), heading="Period")
    return SurveyRates(
        title="Child mortality by period",
        notes=[note for result in periods.values() for note in result.notes],
        _table=table,
        _presentation=Presentation({"trend": partial(_chart, table)}, plan),
        _rates=rates,
    )


def _chart(table: pd.DataFrame) -> SeriesChart:
    series = []
    for name in _DRAWN:
        rows = table[table["indicator"] == name]
        numbers = rows["estimate"], rows["lower"], rows["upper"]
        series.append(Series(range(len(rows)), *numbers, INDICATORS[name].words, "joined"))
    ticks = []
    for label, rows in table[table["indicator"].isin(_DRAWN)].groupby("years_before", sort=False):
        years = f"({rows['first_year'].min()}-{rows['last_year'].max()})"
        weakest = rows.sort_values("n")["flag"].iloc[0]
        ticks.append(f"{label}\n{years}\n{weakest}".strip())
    return SeriesChart(
        series=series,
        xlabel="Years before the survey",
        ylabel="Deaths per 1,000 live births",
        xticks=ticks,
        from_zero="y",
        caption="three of the rates, with 95% limits",
    )

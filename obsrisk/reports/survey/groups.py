"""The tables of a survey's report that compare groups or periods, as a DHS report does."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import dhs, mention
from obsrisk.core.groups import stack
from obsrisk.core.handle import behind
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.dhs.rates.display import MOST_ROWS_DRAWN, Rates
from obsrisk.dhs.rates.table import SurveyRates, with_years
from obsrisk.dhs.recode.birth_groups import BIRTH_GROUPS, GROUPED_AS
from obsrisk.dhs.recode.periods import period_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.dhs.recode.variables import is_column
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Harm, of_kind
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.reports.document.report import Draft
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording

EVERYONE = "all"  # a panel's label in the other panels' columns
_BACKGROUND = ("residence", "region", "education", "wealth")
_TO_AGE_ONE = ["NNMR", "PNMR", "IMR"]
_TO_AGE_FIVE = [*_TO_AGE_ONE, "CMR", "U5MR"]
_TEN_YEARS, _FIVE_YEARS = (0, 9), (0, 4)
_PER_1000 = "deaths per 1,000"
_PERIODS = {"10-14": (10, 14), "5-9": (5, 9), "0-4": (0, 4)}
_DRAWN = ["U5MR", "IMR", "NNMR"]


def stack_panels(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The tables, each grouped by its own variable, with a leading column for every variable."""
    if len(tables) == 1:
        return next(iter(tables.values()))
    parts = []
    for name, table in tables.items():
        others = [other for other in tables if other != name]
        table = table.rename(columns={other: f"{other}_of_rate" for other in others})
        parts.append(table.assign(**dict.fromkeys(others, EVERYONE)))
    stacked = pd.concat(parts, ignore_index=True)
    return stacked[[*tables, *stacked.columns.drop(list(tables))]]


def joined(results: Sequence[Result], table: pd.DataFrame) -> Result:
    """A table made of several results' tables, with all their notes, and shown as the first is."""
    return Result(
        title=results[0].title,
        notes=[note for result in results for note in result.notes],
        _table=table,
        _presentation=presentation_of(results[0]),
    )


def one_under_another(results: Mapping[str, Result]) -> Result:
    """Results by each variable, which have the same columns, as the panels of one table."""
    table = stack_panels({name: result.table for name, result in results.items()})
    whole = joined(list(results.values()), table)
    plan = partial(_plans_in_turn, list(results.values()))
    return replace(whole, _presentation=replace(presentation_of(whole), tabulate=plan))


def _plans_in_turn(results: Sequence[Result], _: pd.DataFrame, wording: Wording) -> Plan:
    plans = [presentation_of(result).tabulate(result.table, wording) for result in results]
    return Plan(
        pd.concat(plan.rows for plan in plans),
        plans[0].columns,
        under=[heading for plan in plans for heading in plan.under],
        doubted=None if any(plan.doubted is None for plan in plans) else False,
        footnotes=list(dict.fromkeys(line for plan in plans for line in plan.footnotes)),
    )


def rates_together(results: Sequence[Result]) -> Rates:
    """The rates of several results of one estimator."""
    parts = [behind(result) for result in results if isinstance(result, SurveyRates)]
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    rows["doubted"] = [part.is_doubted for part in parts for _ in range(len(part.rows))]
    return replace(parts[0], rows=rows, is_doubted=all(part.is_doubted for part in parts))


def panels(
    title: str, results: Mapping[str, Result], shown: Sequence[str], drawn: str, unit: str
) -> SurveyRates:
    """The ``results`` by each variable as one table, with the indicators ``shown`` across."""
    rates = rates_together(list(results.values()))
    rates = replace(rates, rows=rates.drawn(shown))
    known = replace(rates, rows=rates.rows[rates.rows["estimate"].notna()])
    charts = {}
    if 0 < len(known.drawn([drawn])) <= MOST_ROWS_DRAWN:
        charts["rates"] = partial(known.forest, [drawn], unit)
    wording = presentation_of(next(iter(results.values()))).wording
    return SurveyRates(
        title=title,
        notes=[note for result in results.values() for note in result.notes],
        _table=stack_panels({name: result.table for name, result in results.items()}),
        _presentation=Presentation(charts, partial(rates.across, shown), wording),
        _inner=rates,
    )


def of_women(results: SurveyResults, by: Sequence[str]) -> list[str]:
    """The variables that can group women. The others, such as sex, belong to births."""
    recode = behind(results.survey)
    return [name for name in by if recode.describes("women", name)]


def add_child_mortality_by(
    draft: Draft,
    results: SurveyResults,
    by: Sequence[str],
    file: str,
    of: str = "group",
    *,
    is_asked: bool = True,
) -> list[Result]:
    """Over ten years, as in DHS's reports. Size at birth is known for five at most."""
    recode = behind(results.survey)
    sizes = [name for name in by if recode.naming.key_of(name) == "birth_size"]
    others = [name for name in by if name not in sizes]
    added: list[Result] = []
    if by_name := _each(
        draft, results, dhs.child_mortality, others, "child mortality", years=_TEN_YEARS
    ):
        title = f"Child mortality by {of}, {with_years(period_of(_TEN_YEARS), recode)}"
        added.append(panels(title, by_name, _TO_AGE_FIVE, "U5MR", _PER_1000))
        draft.add(added[-1], file, "rates")
    if by_name := _each(draft, results, dhs.child_mortality, sizes, "infant mortality"):
        title = f"Infant mortality by size at birth, {with_years(period_of(_FIVE_YEARS), recode)}"
        added.append(panels(title, by_name, _TO_AGE_ONE, "IMR", _PER_1000))
        given = added[-1].notes if is_asked else recode.notes
        draft.add_if_sound(added[-1], "child-mortality-by-size", given=given)
    return added


def background_characteristics(results: SurveyResults) -> list[str]:
    """Those of a DHS chapter that the file has. Pooled surveys may not share their regions."""
    recode = behind(results.survey)
    names = [name for name in _BACKGROUND if name != "region" or len(recode.surveys) == 1]
    known = [name for name in names if recode.describes("births", name)]
    return [name for name in known if recode.labelled("births", name).nunique() > 1]


def with_education_merged(results: SurveyResults) -> SurveyResults:
    """The survey, with the top or bottom level of education merged if its rates need a caution."""
    recode = behind(results.survey)
    key, women = recode.naming.key_of("education"), recode.tables["women"]
    levels = recode.labelled("births", "education")
    try:
        by_education = results.get(dhs.child_mortality, by="education", years=_TEN_YEARS)
    except InputError:
        return results
    is_thin = any(
        note.harm == Harm.INTERVAL
        for note in of_kind(by_education.notes, "caution")
        if note not in recode.notes
    )
    if not is_thin or key not in women or levels.nunique() < 3:
        return results
    codes = np.sort(pd.Series(recode.variable("births", key)).dropna().unique())
    births = levels.value_counts(sort=False)
    pair = slice(None, 2) if births.iloc[0] < births.iloc[-1] else slice(-2, None)
    (first, second), names = codes[pair], births.index[pair]
    words = [recode.wording.level("education", name) for name in names]
    merged = Assumption(
        f"In the rates by {mention.column('education')}, “{words[0]}” and “{words[1]}” were "
        "merged, since one was too small to stand alone.",
        advice="To keep them apart, give keep_levels=True.",
    )
    recode = replace(
        recode,
        tables={**recode.tables, "women": women.assign(**{key: women[key].replace(second, first)})},
        labels={
            **recode.labels,
            key: {**dict(zip(codes, births.index, strict=True)), first: " or ".join(words)},
        },
        notes=(*recode.notes, merged),
    )
    return SurveyResults(Survey(recode))


def characteristics_of_births(results: SurveyResults, but: Sequence[str]) -> list[str]:
    """The characteristics of DHS's Table 8.3 that the file has, in that table's groups."""
    recode = behind(results.survey)
    key_of = recode.naming.key_of
    names = [
        GROUPED_AS.get(name, name) if is_column(key_of(name)) else name
        for name in ("sex", *BIRTH_GROUPS)
    ]
    shown = [key_of(name) for name in but]
    return [
        name for name in names if key_of(name) not in shown and recode.describes("births", name)
    ]


def add_perinatal_by(draft: Draft, results: SurveyResults, by: Sequence[str]) -> list[Result]:
    by_name = _each(
        draft, results, dhs.perinatal_mortality, of_women(results, by), "perinatal mortality"
    )
    if not by_name:
        return []
    shown = ["stillbirth", "early neonatal", "perinatal"]
    title = f"{results.get(dhs.perinatal_mortality).title}, by group"
    result = panels(title, by_name, shown, "perinatal", _PER_1000)
    draft.add(result, "perinatal-by", "rates")
    return [result]


def add_fertility_by(draft: Draft, results: SurveyResults, by: Sequence[str]) -> list[Result]:
    by_name = _each(draft, results, dhs.fertility, of_women(results, by), "fertility")
    if not by_name:
        return []
    title = f"Fertility by group, {with_years(period_of((0, 2)), behind(results.survey))}"
    result = panels(title, by_name, ["TFR", "GFR"], "TFR", "births per woman")
    draft.add(result, "fertility-by", "rates")
    return [result]


def _each(
    draft: Draft,
    results: SurveyResults,
    estimator: Callable[..., Result],
    by: Sequence[str],
    what: str,
    **options: Any,
) -> dict[str, Result]:
    """The result by each variable in turn, without those that are refused."""
    by_name = {}
    for name in by:
        with draft.optional(f"{what} by {name}"):
            by_name[name] = results.get(estimator, by=name, **options)
    return by_name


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
        _inner=rates,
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
        caption="three of the rates, with 95% confidence intervals",
    )

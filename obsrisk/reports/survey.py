"""The report of ``obsrisk survey``."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from obsrisk import dhs
from obsrisk.core.groups import stack
from obsrisk.core.handle import behind
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.synthetic_cohort import SEGMENTS
from obsrisk.dhs.variables import code_of
from obsrisk.errors import InputError
from obsrisk.models.cox import cox
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.reports.cohort import add_cox, add_distributions
from obsrisk.reports.headline import headline
from obsrisk.reports.opening import survey_understood
from obsrisk.reports.ratios import three_ratios
from obsrisk.reports.report import Draft, Progress, Report
from obsrisk.reports.survey_results import SurveyResults
from obsrisk.survival.incidence import cumulative_incidence
from obsrisk.survival.life_table import life_table
from obsrisk.survival.log_rank import log_rank

_PERIODS = {"10-14": (10, 14), "5-9": (5, 9), "0-4": (0, 4)}
_BREAKS = {
    "neonatal": [0, 1, 2, 4, 7, 14, 21, 30],
    "infant": list(range(13)),
    "child": SEGMENTS.tolist(),
}
_FACTORS = ("sex", "multiple", "residence", "region", "education", "wealth")


def survey_report(
    survey: Survey, name: str, *, by: list[str], hiv: float | None, progress: Progress
) -> Report:
    recode = recode_of(survey, by)
    for column in by:  # a variable that can group nothing stops the run, and not only its sections
        recode.labelled("women" if recode.describes("women", code_of(column)) else "births", column)
    results = SurveyResults(Survey(recode))
    steps: dict[str, Callable[[], Draft]] = {
        "child mortality": partial(_children, results, by),
        "fertility": partial(_fertility, results, by),
        "maternal mortality": partial(three_ratios, results, hiv, by),
        "the protective table": partial(_together, results),
        "life tables": partial(_life_tables, results),
        "risk factors": partial(_risk_factors, results),
        "data quality": partial(_quality, results, by),
    }
    drafts = []
    for step, compute in steps.items():
        progress(f"Computing {step}")
        drafts.append(compute())
    unavailable = [note for draft in drafts for note in draft.unavailable]
    *analyses, _ = drafts  # the checks of quality are no analysis
    if not any(draft.exhibits for draft in analyses):
        raise InputError(f"{name} allows no analysis. {unavailable[0]}")

    rates = headline(results, by, unavailable)
    first = Draft("Main results")
    first.add(rates, "headline")
    sections = [draft.done() for draft in (first, *drafts)]
    title = f"Survey analysis of {name}"
    understood = survey_understood(recode, name)
    return Report(title, [rates], sections, common=recode.notes, understood=understood)


def _children(results: SurveyResults, by: list[str]) -> Draft:
    draft = Draft("Child mortality")
    with draft.optional("child mortality"):
        draft.add(_trend(results), "child-mortality", "trend")
        if by:
            by_group = results.get(dhs.child_mortality, years=(0, 9), by=by)
            draft.add(by_group, "child-mortality-by", "rates")
    with draft.optional("perinatal mortality"):
        draft.add(results.get(dhs.perinatal_mortality), "perinatal")
        if by:
            draft.add(results.get(dhs.perinatal_mortality, by=by), "perinatal-by", "rates")
    return draft


def _trend(results: SurveyResults) -> Result:
    periods = {
        label: results.get(dhs.child_mortality, years=years) for label, years in _PERIODS.items()
    }
    table = stack(({"years_before": label}, result.table) for label, result in periods.items())
    return Result(
        title="Trend",
        notes=[note for result in periods.values() for note in result.notes],
        _table=table,
        _presentation=Presentation({"trend": partial(_trend_chart, table)}),
    )


def _trend_chart(table: pd.DataFrame) -> SeriesChart:
    series = []
    for name in ("U5MR", "IMR", "NNMR"):
        rows = table[table["indicator"] == name]
        x = range(len(rows))
        series.append(Series(x, rows["estimate"], rows["lower"], rows["upper"], name, "joined"))
    return SeriesChart(
        series=series,
        xlabel="Years before the survey",
        ylabel="Deaths per 1,000 live births",
        xticks=list(_PERIODS),
        from_zero="y",
    )


def _fertility(results: SurveyResults, by: list[str]) -> Draft:
    draft = Draft("Fertility")
    with draft.optional("fertility"):
        draft.add(results.get(dhs.fertility), "fertility", "rates")
        if by:
            draft.add(results.get(dhs.fertility, by=by), "fertility-by", "rates")
    return draft


def _together(results: SurveyResults) -> Draft:
    draft = Draft("Mother and child together")
    with draft.optional("the protective table"):
        table = results.get(dhs.protective_table, times=(*range(1, 13), 15, 21, 33, 45, 57, 69))
        draft.add(table, "protective-table", "lines", "thousand")
    return draft


def _life_tables(results: SurveyResults) -> Draft:
    draft = Draft("Life tables and distributions")
    for kind, breaks in _BREAKS.items():
        with draft.optional(f"the {kind} life table"):
            table = life_table(results.get(dhs.child_cohort, kind=kind), breaks)
            title = f"{kind.capitalize()} life table"
            draft.add(table, f"{kind}-life-table", "survival", "hazard", title=title)
            if kind == "child":
                add_distributions(draft, table, "child-distribution")
    with draft.optional("pregnancy loss"):
        cohort = results.get(dhs.pregnancy_cohort)
        table = life_table(cohort, range(10))
        draft.add(table, "foetal-life-table", "hazard", title="Foetal life table")
        draft.add(cumulative_incidence(cohort, cause="loss"), "pregnancy-loss", "incidence")
    return draft


def _risk_factors(results: SurveyResults) -> Draft:
    draft = Draft("Risk factors for child death")
    with draft.optional("risk factors"):
        cohort = results.get(dhs.child_cohort)
        data = behind(cohort).data
        factors = [name for name in _FACTORS if name in data and data[name].nunique() > 1]
        draft.add(log_rank(cohort, by=factors), "log-rank")
        covariates = []
        for name in factors:
            if data.groupby(name, observed=True)["died"].any().all():
                covariates.append(name)
            else:
                draft.text.append(
                    f"{name} is not in the Cox model: one of its levels has no deaths."
                )
        covariates += [name for name in ("mother_age", "birth_order") if name in data]
        add_cox(draft, cox(cohort, covariates), "cox")
    return draft


def _quality(results: SurveyResults, by: list[str]) -> Draft:
    draft = Draft("Data quality")
    draft.add(results.get(dhs.data_quality, by=by), "data-quality", "heaping")
    return draft

"""The report of ``obsrisk survey``."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from operator import itemgetter

import pandas as pd

from obsrisk import dhs
from obsrisk.core.groups import stack
from obsrisk.core.handle import behind
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.covariates import USUAL_SPACING
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.synthetic_cohort import SEGMENTS
from obsrisk.errors import InputError
from obsrisk.models.cox import cox
from obsrisk.notes import without_warnings
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.reports.cohort import add_cox, add_distributions
from obsrisk.reports.headline import headline, sampling_errors
from obsrisk.reports.opening import survey_understood
from obsrisk.reports.panels import joined
from obsrisk.reports.ratios import three_ratios
from obsrisk.reports.report import Draft, Progress, Report
from obsrisk.reports.survey_groups import (
    add_child_mortality_by,
    add_fertility_by,
    add_perinatal_by,
    characteristics_of_births,
    of_women,
)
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
_FACTORS = ("sex", "multiple", "residence", "region", "education", "wealth", "survey")
_USUAL_GROUP = {
    "mother_age_group": "20-29",
    "birth_order_group": "2-3",
    "birth_spacing": USUAL_SPACING,
}


def survey_report(
    survey: Survey, name: str, *, by: list[str], hiv: float | None, progress: Progress
) -> Report:
    by = list(dict.fromkeys(by))
    recode = recode_of(survey, by)
    for column in by:  # a variable that can group nothing stops the run, and not only its sections
        recode.require_describes("women" if recode.describes("women", column) else "births", column)
    results = SurveyResults(Survey(recode))
    by_group: list[Result] = []  # the panels that the terminal shows too
    steps: dict[str, Callable[[], Draft]] = {
        "child mortality": partial(_children, results, by, by_group),
        "fertility": partial(_fertility, results, by, by_group),
        "maternal mortality": partial(three_ratios, results, hiv, of_women(results, by)),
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

    national = headline(results, [], unavailable)
    first = Draft("Main results")
    first.add(national, "headline")
    with without_warnings():  # only --csv shows this, and gives its notes then
        with_groups = headline(results, by, unavailable) if by else None
    return Report(
        f"Survey analysis of {name}",
        [national, *by_group],
        [draft.done() for draft in (first, *drafts)],
        common=recode.notes,
        understood=survey_understood(recode, name),
        for_programs=with_groups,
    )


def _children(results: SurveyResults, by: list[str], by_group: list[Result]) -> Draft:
    draft = Draft("Child mortality")
    with draft.optional("child mortality"):
        draft.add(_trend(results, draft), "child-mortality", "trend")
        by_group += add_child_mortality_by(draft, results, by, "child-mortality-by")
        of_births = characteristics_of_births(results, but=by)
        add_child_mortality_by(
            draft, results, of_births, "child-mortality-by-birth", "kind of birth"
        )
    with draft.optional("perinatal mortality"):
        draft.add(results.get(dhs.perinatal_mortality), "perinatal")
        by_group += add_perinatal_by(draft, results, by)
    if of_births_only := [name for name in by if name not in of_women(results, by)]:
        draft.text.append(
            "Only child mortality is given by what describes births and not women: "
            f"{', '.join(of_births_only)}."
        )
    return draft


def _trend(results: SurveyResults, draft: Draft) -> Result:
    """A cut history may give only the latest periods."""
    results.get(dhs.child_mortality)  # without this one there is nothing to give
    periods = {}
    for label, years in _PERIODS.items():
        with draft.optional(f"child mortality {label} years before the survey"):
            periods[label] = results.get(dhs.child_mortality, years=years)
    table = stack(({"years_before": label}, result.table) for label, result in periods.items())
    shown = [
        "years_before",
        "first_year",
        "last_year",
        "indicator",
        "estimate",
        "se",
        "lower",
        "upper",
        "n",
    ]
    if table["flag"].any():
        shown.append("flag")
    return Result(
        title="Trend",
        notes=[note for result in periods.values() for note in result.notes],
        _table=table,
        _presentation=Presentation(
            {"trend": partial(_trend_chart, table)}, summarise=itemgetter(shown)
        ),
    )


def _trend_chart(table: pd.DataFrame) -> SeriesChart:
    series, drawn = [], ["U5MR", "IMR", "NNMR"]
    for name in drawn:
        rows = table[table["indicator"] == name]
        x = range(len(rows))
        series.append(Series(x, rows["estimate"], rows["lower"], rows["upper"], name, "joined"))
    ticks = []
    for label, rows in table[table["indicator"].isin(drawn)].groupby("years_before", sort=False):
        years = f"({rows['first_year'].min()} to {rows['last_year'].max()})"
        weakest = rows.sort_values("n")["flag"].iloc[0]
        ticks.append(f"{label}\n{years}\n{weakest}".strip())
    return SeriesChart(
        series=series,
        xlabel="Years before the survey",
        ylabel="Deaths per 1,000 live births",
        xticks=ticks,
        from_zero="y",
    )


def _fertility(results: SurveyResults, by: list[str], by_group: list[Result]) -> Draft:
    draft = Draft("Fertility")
    with draft.optional("fertility"):
        draft.add(results.get(dhs.fertility), "fertility", "rates")
        by_group += add_fertility_by(draft, results, by)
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
        # Risk is highest at both ends of age, order and interval, so they enter in DHS's groups.
        grouped = [name for name in _USUAL_GROUP if name in data and data[name].nunique() > 1]
        if "birth_order_group" not in grouped and "birth_spacing" in grouped:
            grouped.remove("birth_spacing")  # which alone would hide first births among others
        covariates = []
        for name in (*factors, *grouped):
            if data.groupby(name, observed=True)["died"].any().all():
                covariates.append(name)
            else:
                draft.text.append(
                    f"{name} is not in the Cox model: one of its levels has no deaths."
                )
        reference = {
            name: level
            for name, level in _USUAL_GROUP.items()
            if name in covariates and level in data[name].cat.categories
        }
        add_cox(draft, cox(cohort, covariates, reference=reference), "cox")
    return draft


def _quality(results: SurveyResults, by: list[str]) -> Draft:
    draft = Draft("Data quality")
    by_name = [results.get(dhs.data_quality, by=name) for name in by]
    quality = by_name[0] if by else results.get(dhs.data_quality)
    if len(by) > 1:  # the results differ only in the sizes of their groups
        table = pd.concat(result.table for result in by_name).drop_duplicates(ignore_index=True)
        quality = joined(by_name, table)
    draft.add(quality, "data-quality", "heaping")
    with suppress(InputError):  # the other sections have said why
        draft.add(sampling_errors(results), "sampling-errors")
    return draft

"""The report of ``obsrisk survey``."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from obsrisk import dhs
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.dhs.rates.synthetic_cohort import SEGMENTS
from obsrisk.dhs.rates.table import JACKKNIFE
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, of_kind
from obsrisk.reports.cohort.findings import ratio_findings
from obsrisk.reports.cohort.report import add_distributions
from obsrisk.reports.document.opening import survey_understood
from obsrisk.reports.document.report import (
    LEFT_OUT_ADVICE,
    Draft,
    Report,
    in_full,
    warning_of_what_it_shows,
)
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.sentences import has_caution
from obsrisk.reports.survey import groups
from obsrisk.reports.survey.headline import headline, rate_findings, sampling_errors
from obsrisk.reports.survey.maternal_ratios import three_ratios
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.reports.survey.risk_factors import risk_factors
from obsrisk.reports.survey.study import opening_finding, survey_flow, survey_study
from obsrisk.survival.curves.incidence import cumulative_incidence
from obsrisk.survival.life_table.life_table import LifeTable, life_table

_BREAKS = {
    "neonatal": [0, 1, 2, 4, 7, 14, 21, 30],
    "infant": list(range(13)),
    "child": SEGMENTS.tolist(),
}
_METHOD = (
    "Every estimate uses the sampling weights. Rates of child mortality, fertility, and adult and "
    "maternal mortality follow the DHS Program's rules. Their standard errors, and those of the "
    "protective table, are by the jackknife over clusters, which ignores strata. Other standard "
    "errors from the survey are by linearisation, with its clusters and strata."
)


@warning_of_what_it_shows
def survey_report(
    survey: Survey,
    name: str,
    *,
    by: list[str],
    hiv: float | None,
    run: Run,
    covariates: Sequence[str] = (),
    per: Mapping[str, str] | None = None,
    keep_levels: bool = False,
    full: bool = False,
) -> Report:
    by = list(dict.fromkeys(by))
    recode = recode_of(survey, by)
    for column in by:  # a variable that can group nothing stops the run, and not only its sections
        recode.require_describes("women" if recode.describes("women", column) else "births", column)
    results, wording = SurveyResults(Survey(recode)), run.choices.over(recode.wording)
    by_group: list[Result] = []  # the panels that the terminal shows too
    steps: dict[str, Callable[[], Draft]] = {
        "child mortality": partial(_children, results, by, by_group, keep_levels),
        "fertility": partial(_fertility, results, by, by_group),
        "maternal mortality": partial(three_ratios, results, hiv, groups.of_women(results, by)),
        "the protective table": partial(_together, results),
        "life tables": partial(_life_tables, results),
        "data quality": partial(_quality, results, by),
    }
    drafts = []
    for done, (step, compute) in enumerate(steps.items()):
        run.progress(f"Computing {step}", done, len(steps) + 1)
        drafts.append(compute())
        run.ready(drafts[-1].exhibits)
    run.progress("Computing risk factors", len(steps), len(steps) + 1)
    factors = risk_factors(
        results, covariates, wording, per or {}, keep_levels=keep_levels, full=full
    )
    unavailable = [note for draft in drafts for note in draft.unavailable]
    unavailable += factors.unavailable
    *analyses, _ = drafts  # the checks of quality are no analysis
    if not any(draft.exhibits for draft in analyses):
        reasons = unavailable[:1]
        if recode.kind == "GR":  # its perinatal rate matters most, and follows child mortality
            reasons = drafts[0].unavailable
        raise InputError(f"{name} allows no analysis. {' '.join(reasons)}")

    national = headline(results, [], unavailable)
    who = Section("Who was studied", exhibits=[survey_flow(recode, factors, wording)])
    sections = [who, *(draft.done() for draft in drafts)]
    *sections, quality = in_full(sections) if full else sections
    sections += [*factors.sections, quality]
    named = {one.name: one.result for draft in drafts for one in draft.exhibits}
    findings = [opening_finding(recode), *rate_findings(named, wording)]
    if factors.fit:
        findings += ratio_findings(factors.fit, "cox", wording)
    return Report(
        "Mortality of mothers and children in a household survey",
        [national, *by_group, *([factors.fit] if factors.fit and covariates else [])],
        sections,
        common=[*recode.notes, *factors.merges],
        understood=survey_understood(recode, name),
        for_programs=headline(results, by, unavailable) if by else None,
        findings=findings,
        lead=[Exhibit(national, "headline")],
        method=_METHOD,
        in_method=[JACKKNIFE, *of_kind(recode.clusters.notes, "method")],
        study=survey_study(recode, factors),
        wording=recode.wording,
        advice=[LEFT_OUT_ADVICE],
    )


def _children(
    results: SurveyResults, by: list[str], by_group: list[Result], keep_levels: bool
) -> Draft:
    draft = Draft("Child mortality")
    with draft.optional("child mortality"):
        draft.add(groups.child_trend(results, draft), "child-mortality", "trend")
        usual = [] if by else groups.background_characteristics(results)
        grouped = (
            results
            if keep_levels or "education" not in usual
            else groups.with_education_merged(results)
        )
        by_group += groups.add_child_mortality_by(draft, grouped, by or usual, "child-mortality-by")
        of_births = groups.characteristics_of_births(results, but=by)
        groups.add_child_mortality_by(
            draft, results, of_births, "child-mortality-by-birth", "kind of birth", is_asked=False
        )
    with draft.optional("perinatal mortality"):
        draft.add(results.get(dhs.perinatal_mortality), "perinatal")
        by_group += groups.add_perinatal_by(draft, results, by)
    if of_births_only := [name for name in by if name not in groups.of_women(results, by)]:
        said = "Only child mortality is given by what describes births and not women"
        draft.text.append(Exclusion(advice=f"{said}: {', '.join(of_births_only)}."))
    return draft


def _fertility(results: SurveyResults, by: list[str], by_group: list[Result]) -> Draft:
    draft = Draft("Fertility")
    with draft.optional("fertility"):
        draft.add(results.get(dhs.fertility), "fertility", "rates")
        by_group += groups.add_fertility_by(draft, results, by)
    return draft


def _together(results: SurveyResults) -> Draft:
    draft = Draft(
        "Mother and child together",
        method="The protective table joins the survey's pregnancies, births and sisters.",
    )
    with draft.optional("the protective table"):
        table = results.get(dhs.protective_table, times=(*range(1, 13), 15, 21, 33, 45, 57, 69))
        draft.add(
            table,
            "protective-table",
            "lines",
            "thousand",
            title="Survival of mother and child together (the protective table)",
        )
    return draft


def _life_tables(results: SurveyResults) -> Draft:
    draft = Draft("Child survival and pregnancy loss")
    for kind, breaks in _BREAKS.items():
        with draft.optional(f"the {kind} life table"):
            cohort = results.get(dhs.child_cohort, kind=kind)
            table, name = life_table(cohort, breaks), f"{kind}-life-table"
            title = f"{kind.capitalize()} life table"
            if kind == "child":
                _add_child_life_table(draft, cohort, table, name, title)
                add_distributions(draft, table, "child-distribution")
            else:
                draft.add(table, name, "survival", "hazard", title=title, in_paper=False)
    with draft.optional("pregnancy loss"):
        cohort = results.get(dhs.pregnancy_cohort)
        table = life_table(cohort, range(10))
        draft.add(table, "foetal-life-table", "hazard", title="Foetal life table", in_paper=False)
        loss = cumulative_incidence(cohort, cause="loss")
        title = "Cumulative incidence of pregnancy loss"
        draft.add_if_sound(loss, "pregnancy-loss", "incidence", given=cohort.notes, title=title)
    return draft


def _add_child_life_table(
    draft: Draft, cohort: Cohort, table: LifeTable, name: str, title: str
) -> None:
    """Recent births leave the fifth year unevenly. If that biases the table, it ends before it."""
    options: dict[str, Any] = {"method": "Recent births were followed in an actuarial life table."}
    draft.add(table, name, "hazard", "survival", title=title, table=False, in_paper=False)
    if has_caution(table) and not has_caution(
        shorter := life_table(cohort, SEGMENTS[:-1].tolist())
    ):
        draft.add(table, name, "deaths", title=title, in_paper=False)
        options["method"] += (
            " It ends at 48 months, since the fifth year was observed too unevenly."
        )
        draft.add(shorter, f"{name}-to-48", "deaths", title=title, **options)
    else:
        draft.add(table, name, "deaths", title=title, **options)


def _quality(results: SurveyResults, by: list[str]) -> Draft:
    draft = Draft("Data quality")
    by_name = [results.get(dhs.data_quality, by=name) for name in by]
    quality = by_name[0] if by else results.get(dhs.data_quality)
    if len(by) > 1:  # the results differ only in the sizes of their groups
        table = pd.concat(result.table for result in by_name).drop_duplicates(ignore_index=True)
        quality = groups.joined(by_name, table)
    draft.add(quality, "data-quality", "heaping", appendix=True)
    with suppress(InputError):  # the other sections have said why
        draft.add(sampling_errors(results), "sampling-errors", appendix=True)
    return draft

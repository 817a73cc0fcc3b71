"""The report of ``obsrisk survey``."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import pandas as pd

from obsrisk import dhs
from obsrisk.core.result import Result
from obsrisk.dhs.rates.synthetic_cohort import SEGMENTS
from obsrisk.dhs.rates.table import JACKKNIFE
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.models.cox.cox import Cox
from obsrisk.notes import of_kind, without_warnings
from obsrisk.reports.cohort.findings import ratio_findings
from obsrisk.reports.cohort.report import add_distributions
from obsrisk.reports.document.opening import survey_understood
from obsrisk.reports.document.report import Draft, Finding, Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.survey import groups
from obsrisk.reports.survey.headline import headline, rate_findings, sampling_errors
from obsrisk.reports.survey.maternal_ratios import three_ratios
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.reports.survey.risk_factors import risk_factors
from obsrisk.survival.curves.incidence import cumulative_incidence
from obsrisk.survival.life_table.life_table import life_table
from obsrisk.wording import Wording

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


def survey_report(
    survey: Survey,
    name: str,
    *,
    by: list[str],
    hiv: float | None,
    run: Run,
    covariates: Sequence[str] = (),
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
        "maternal mortality": partial(three_ratios, results, hiv, groups.of_women(results, by)),
        "the protective table": partial(_together, results),
        "life tables": partial(_life_tables, results),
        "risk factors": partial(risk_factors, results, covariates, run.choices),
        "data quality": partial(_quality, results, by),
    }
    drafts = []
    for done, (step, compute) in enumerate(steps.items()):
        run.progress(f"Computing {step}", done, len(steps))
        drafts.append(compute())
        run.ready(drafts[-1].exhibits)
    unavailable = [note for draft in drafts for note in draft.unavailable]
    *analyses, _ = drafts  # the checks of quality are no analysis
    if not any(draft.exhibits for draft in analyses):
        raise InputError(f"{name} allows no analysis. {unavailable[0]}")

    national = headline(results, [], unavailable)
    first = Draft("Main results")
    first.add(national, "headline")
    with without_warnings():  # only --csv shows this, and gives its notes then
        with_groups = headline(results, by, unavailable) if by else None
    exhibits = [exhibit for draft in drafts for exhibit in draft.exhibits]
    models = [one.result for one in exhibits if one.name == "cox"] if covariates else []
    return Report(
        f"Survey analysis of {name}",
        [national, *by_group, *models],
        [draft.done() for draft in (first, *drafts)],
        common=recode.notes,
        understood=survey_understood(recode, name),
        for_programs=with_groups,
        findings=_findings(drafts, run.choices.over(recode.wording)),
        method=_METHOD,
        in_method=[JACKKNIFE, *of_kind(recode.clusters.notes, "method")],
    )


def _findings(drafts: Sequence[Draft], wording: Wording) -> list[Finding]:
    results = {exhibit.name: exhibit.result for draft in drafts for exhibit in draft.exhibits}
    findings = rate_findings(results, wording)
    if isinstance(fit := results.get("cox"), Cox):
        findings += ratio_findings(fit, "cox", wording)
    return findings


def _children(results: SurveyResults, by: list[str], by_group: list[Result]) -> Draft:
    draft = Draft("Child mortality")
    with draft.optional("child mortality"):
        draft.add(groups.child_trend(results, draft), "child-mortality", "trend")
        by_group += groups.add_child_mortality_by(draft, results, by, "child-mortality-by")
        of_births = groups.characteristics_of_births(results, but=by)
        groups.add_child_mortality_by(
            draft, results, of_births, "child-mortality-by-birth", "kind of birth"
        )
    with draft.optional("perinatal mortality"):
        draft.add(results.get(dhs.perinatal_mortality), "perinatal")
        by_group += groups.add_perinatal_by(draft, results, by)
    if of_births_only := [name for name in by if name not in groups.of_women(results, by)]:
        draft.text.append(
            "Only child mortality is given by what describes births and not women: "
            f"{', '.join(of_births_only)}."
        )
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
        draft.add(table, "protective-table", "lines", "thousand")
    return draft


def _life_tables(results: SurveyResults) -> Draft:
    draft = Draft(
        "Life tables and distributions",
        method="Recent births and pregnancies were followed in actuarial life tables, and "
        "distributions were fitted to that of children by maximum likelihood.",
    )
    for kind, breaks in _BREAKS.items():
        with draft.optional(f"the {kind} life table"):
            table = life_table(results.get(dhs.child_cohort, kind=kind), breaks)
            title = f"{kind.capitalize()} life table"
            name = f"{kind}-life-table"
            if kind == "child":
                draft.add(table, name, "deaths", "hazard", title=title, diagnostics=["survival"])
                add_distributions(draft, table, "child-distribution")
            else:
                draft.add(table, name, "survival", "hazard", title=title, appendix=True)
    with draft.optional("pregnancy loss"):
        cohort = results.get(dhs.pregnancy_cohort)
        table = life_table(cohort, range(10))
        draft.add(table, "foetal-life-table", "hazard", title="Foetal life table", appendix=True)
        loss = cumulative_incidence(cohort, cause="loss")
        draft.add(
            loss, "pregnancy-loss", "incidence", title="Cumulative incidence of pregnancy loss"
        )
    return draft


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

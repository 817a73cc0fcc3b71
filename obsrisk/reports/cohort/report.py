"""The report of ``obsrisk cohort``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.models.distributions.comparison import compare_distributions
from obsrisk.models.distributions.hazard_plot import fit_hazard_plot
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.models.terms.covariates import Factor
from obsrisk.notes import carried
from obsrisk.reports.cohort.characteristics import add_rates, add_table_one
from obsrisk.reports.cohort.competing import incidence_of_death
from obsrisk.reports.cohort.findings import (
    group_finding,
    overall_finding,
    ratio_findings,
    risks_of_groups,
)
from obsrisk.reports.cohort.risk_factors import METHODS, add_model, fit_model
from obsrisk.reports.document.opening import cohort_understood
from obsrisk.reports.document.report import Draft, Report
from obsrisk.reports.document.run import Run
from obsrisk.survival.curves.kaplan_meier import kaplan_meier
from obsrisk.survival.life_table.life_table import LifeTable, curve_of, life_table
from obsrisk.survival.log_rank import LogRank, RankTest, log_rank
from obsrisk.wording import Wording, in_a_sentence


def cohort_report(
    cohort: Cohort,
    name: str,
    *,
    breaks: Sequence[float] | None,
    by: Sequence[str],
    test: RankTest,
    model: str,
    options: Mapping[str, Any],
    whole: bool,
    run: Run,
) -> Report:
    """A cohort's report. A model needs ``options``, and only a ``whole`` report has sections."""
    steps = 6 if whole else 2
    run.progress("Computing life tables", 0, steps)
    if by:
        tables = [life_table(cohort, breaks, by=column) for column in by]
    else:
        tables = [life_table(cohort, breaks)]
    run.progress("Computing tests and ratios", 1, steps)
    tests = log_rank(cohort, by, method=test) if by else None
    fit = fit_model(cohort, model, options) if options else None
    shown: list[Result] = [result for result in (*tables, tests, fit) if result is not None]

    wording = run.wording(tables[0])
    overall = None if by else tables[0]
    if by and whole:
        overall = life_table(cohort, breaks)
    findings = []
    if incidence := incidence_of_death(cohort, by):
        shown.insert(0, incidence.overall)
        findings += incidence.findings(wording)
    elif overall:
        findings += overall_finding(overall, "life-table", wording)
    if tests:
        for place, table in enumerate(tables):
            if incidence:
                risks, exhibit = incidence.of_groups(place, wording), f"incidence-by-{place + 1}"
            else:
                risks = risks_of_groups(table, tests.table["variable"][place], wording)
                exhibit = f"life-table-by-{place + 1}"
            what = "cause-specific hazards" if incidence else "survival"
            findings += group_finding(risks, what, tests, place, exhibit, wording)
    if fit:
        findings += ratio_findings(fit, model, wording)
    title, understood = f"Survival analysis of {name}", cohort_understood(cohort, name)
    report = Report(
        title,
        shown,
        [],
        cohort.notes,
        understood=understood,
        for_programs=tables[0],
        findings=findings,
    )
    if not whole or overall is None:
        return report

    sections = []

    def add(section: Section) -> None:
        sections.append(section)
        run.ready(section.exhibits)

    run.progress("Computing curves", 2, steps)
    add(_who(cohort, by, fit, overall))
    if incidence:
        add(incidence.section(wording))
    add(_survival(cohort, overall))
    if tests:
        add(_groups(cohort, by, tables, tests, wording))
    if fit:
        run.progress("Computing checks of the model", 3, steps)
        risk_factors = Draft("Risk factors", method=METHODS[model])
        add_model(risk_factors, fit, model)
        add(risk_factors.done())
    run.progress("Computing distributions", 4, steps)
    add(_distributions(cohort, overall))
    add(_hazard_plots(overall))
    return replace(report, sections=sections)


def add_distributions(draft: Draft, data: Cohort | LifeTable, name: str) -> None:
    with draft.optional("fitted distributions"):
        comparison = compare_distributions(data)
        draft.add(comparison, f"{name}s", "survival", appendix=True)
        best = behind(comparison).best_fit()
        draft.add(
            best, f"{name}-best", title=f"{best.title}, which has the lowest AIC", appendix=True
        )


def _who(cohort: Cohort, by: Sequence[str], fit: RiskModel | None, table: LifeTable) -> Section:
    """The groups and the model's covariates, with the model's factors and references."""
    draft = Draft("Who was studied", method="Death rates are deaths over the time lived.")
    covariates = behind(fit).fit.terms.covariates if fit else {}
    groups = behind(cohort).find_columns(by)
    variables = list(dict.fromkeys([*groups, *covariates]))
    references = {
        name: one.label(one.reference)
        for name, one in covariates.items()
        if isinstance(one, Factor)
    }
    factors = [*groups, *references]
    if variables:
        add_table_one(draft, cohort, variables, factors)
    add_rates(draft, cohort, curve_of(table).breaks.tolist(), variables, factors, references)
    return draft.done()


def _survival(cohort: Cohort, table: LifeTable) -> Section:
    draft = Draft(
        "Survival",
        method="Survival was estimated by actuarial life tables and Kaplan-Meier curves.",
    )
    draft.add(table, "life-table", "deaths", "hazard", diagnostics=["survival"])
    draft.add(kaplan_meier(cohort), "kaplan-meier", "survival", table=False)
    return draft.done()


def _groups(
    cohort: Cohort, by: Sequence[str], tables: Sequence[LifeTable], tests: LogRank, wording: Wording
) -> Section:
    draft = Draft("Differences between groups", method="Groups were compared by rank tests.")
    draft.add(tests, "log-rank")
    counts = Result(title="Observed and expected", notes=carried(tests.notes), _table=tests.groups)
    draft.add(counts, "log-rank-groups", table=False)  # the table of tests shows them
    for i, (column, table) in enumerate(zip(by, tables, strict=True), start=1):
        curves = kaplan_meier(cohort, by=column)
        words = in_a_sentence(wording.variable(tests.table["variable"][i - 1]))
        title = f"Kaplan-Meier curves by {words}"
        draft.add(curves, f"kaplan-meier-by-{i}", "deaths", title=title, diagnostics=["survival"])
        draft.add(table, f"life-table-by-{i}", title=f"Life table by {words}", appendix=True)
    return draft.done()


def _distributions(cohort: Cohort, table: LifeTable) -> Section:
    draft = Draft(
        "Which distribution fits?",
        method="Distributions were fitted by maximum likelihood, and ranked by AIC.",
    )
    at_zero = behind(cohort).records.deaths_at_exactly_zero
    if at_zero:
        draft.text.append(
            "Some deaths are at exactly time 0, so distributions are fitted to the life table. If "
            "times are completed units, --completed fits them to the records."
        )
    add_distributions(draft, table if at_zero else cohort, "distribution")
    return draft.done()


def _hazard_plots(table: LifeTable) -> Section:
    draft = Draft("Hazard plots", "The graphical method: a straight line suits the distribution.")
    with draft.optional("hazard plots"):
        for name in ("exponential", "weibull", "log-logistic", "log-normal"):
            draft.add(fit_hazard_plot(table, name), f"hazard-plot-{name}", "line", appendix=True)
    return draft.done()

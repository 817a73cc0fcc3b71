"""The report of ``obsrisk cohort``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from obsrisk.core.cohort import Cohort
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.models.comparison import compare_distributions
from obsrisk.models.cox import Cox, cox
from obsrisk.models.hazard_plot import fit_hazard_plot
from obsrisk.models.observations import deaths_at_exactly_zero
from obsrisk.notes import carried
from obsrisk.reports.opening import cohort_understood
from obsrisk.reports.report import Draft, Report
from obsrisk.survival.kaplan_meier import kaplan_meier
from obsrisk.survival.life_table import LifeTable, life_table
from obsrisk.survival.log_rank import LogRank, log_rank


def cohort_report(
    cohort: Cohort,
    name: str,
    *,
    breaks: Sequence[float] | None,
    by: Sequence[str],
    test: str,
    model: Mapping[str, Any],
    whole: bool,
) -> Report:
    """``model`` holds the options of ``cox``. Only a ``whole`` report has sections."""
    if by:
        tables = [life_table(cohort, breaks, by=column) for column in by]
    else:
        tables = [life_table(cohort, breaks)]
    tests = log_rank(cohort, by, method=test) if by else None
    fit = cox(cohort, **model) if model["covariates"] else None
    shown: list[Result] = [result for result in (*tables, tests, fit) if result is not None]
    understood = cohort_understood(cohort, name)
    report = Report(f"Survival analysis of {name}", shown, [], cohort.notes, understood=understood)
    if not whole:
        return report

    overall = life_table(cohort, breaks) if by else tables[0]
    sections = [_survival(cohort, overall)]
    if tests:
        sections.append(_groups(cohort, by, tables, tests))
    if fit:
        risk_factors = Draft("Risk factors")
        add_cox(risk_factors, fit, "cox")
        sections.append(risk_factors.done())
    sections += [_distributions(cohort, overall), _hazard_plots(overall)]
    return replace(report, sections=sections)


def add_cox(draft: Draft, fit: Cox, name: str) -> None:
    draft.add(fit, name, "forest", "cox-snell")
    with draft.optional("the test of proportional hazards"):
        draft.add(fit.proportional_hazards(), f"{name}-proportional-hazards")


def add_distributions(draft: Draft, data: Cohort | LifeTable, name: str) -> None:
    with draft.optional("fitted distributions"):
        comparison = compare_distributions(data)
        draft.add(comparison, f"{name}s", "survival")
        best = behind(comparison).best_fit()
        draft.add(best, f"{name}-best", title=f"Lowest AIC: {best.title}")


def _survival(cohort: Cohort, table: LifeTable) -> Section:
    draft = Draft("Survival")
    draft.add(table, "life-table", "survival", "hazard")
    draft.add(kaplan_meier(cohort), "kaplan-meier", "survival", table=False)
    return draft.done()


def _groups(
    cohort: Cohort, by: Sequence[str], tables: Sequence[LifeTable], tests: LogRank
) -> Section:
    draft = Draft("Differences between groups")
    draft.add(tests, "log-rank")
    counts = Result(title="Observed and expected", notes=carried(tests.notes), _table=tests.groups)
    draft.add(counts, "log-rank-groups")
    for i, (column, table) in enumerate(zip(by, tables, strict=True), start=1):
        curves = kaplan_meier(cohort, by=column)
        title = f"Kaplan-Meier survival by {column}"
        draft.add(curves, f"kaplan-meier-by-{i}", "survival", table=False, title=title)
        draft.add(table, f"life-table-by-{i}", title=f"Life table by {column}")
    return draft.done()


def _distributions(cohort: Cohort, table: LifeTable) -> Section:
    draft = Draft("Which distribution fits?")
    at_zero = deaths_at_exactly_zero(behind(cohort).records)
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
            draft.add(fit_hazard_plot(table, name), f"hazard-plot-{name}", "line")
    return draft.done()

"""The report of ``obsrisk cohort``."""

from collections.abc import Mapping, Sequence
from typing import Any

from obsrisk.core.cohort import Cohort
from obsrisk.core.result import Result, Section
from obsrisk.reports.page import Draft, Report
from obsrisk.survival.comparison import compare_distributions
from obsrisk.survival.cox import Cox, cox
from obsrisk.survival.hazard_plot import fit_hazard_plot
from obsrisk.survival.kaplan_meier import kaplan_meier
from obsrisk.survival.life_table import LifeTable, life_table
from obsrisk.survival.log_rank import log_rank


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
    overall = life_table(cohort, breaks)
    tables = [life_table(cohort, breaks, by=column) for column in by]
    tests = log_rank(cohort, by, method=test) if by else None
    fit = cox(cohort, **model) if model["covariates"] else None
    shown: list[Result] = [r for r in (*(tables or [overall]), tests, fit) if r is not None]
    if not whole:
        return Report(name, shown, [])
    records = cohort._records
    size = (
        f"{records.count.sum():,.0f} records with {records.count[records.event].sum():,.0f} events."
    )
    first = Draft("Survival", size)
    first.add(overall, "life-table", "survival", "hazard")
    first.add(kaplan_meier(cohort), "kaplan-meier", "survival", table=False)
    sections = [first.done()]
    if tests:
        groups = Draft("Differences between groups")
        groups.add(tests, "log-rank")
        groups.add(
            Result(title="Observed and expected", notes=cohort.notes, _table=tests.groups),
            "log-rank-groups",
        )
        for i, (column, table) in enumerate(zip(by, tables, strict=True), start=1):
            title = f"Kaplan-Meier survival by {column}"
            groups.add(
                kaplan_meier(cohort, by=column),
                f"kaplan-meier-by-{i}",
                "survival",
                table=False,
                title=title,
            )
            groups.add(table, f"life-table-by-{i}", title=f"Life table by {column}")
        sections.append(groups.done())
    if fit:
        risks = Draft("Risk factors")
        add_cox(risks, fit, "cox")
        sections.append(risks.done())
    sections += [_distributions(cohort, overall), _hazard_plots(overall)]
    return Report(f"Survival analysis of {name}", shown, sections, cohort.notes)


def add_cox(draft: Draft, fit: Cox, name: str) -> None:
    draft.add(fit, name, "forest", "cox-snell")
    with draft.optional("the test of proportional hazards"):
        draft.add(fit.proportional_hazards(), f"{name}-proportional-hazards")


def add_distributions(draft: Draft, data: Cohort | LifeTable, name: str) -> None:
    with draft.optional("fitted distributions"):
        comparison = compare_distributions(data)
        draft.add(comparison, f"{name}s", "survival")
        best = comparison._best()
        draft.add(best, f"{name}-best", title=f"Lowest AIC: {best.title}")


def _distributions(cohort: Cohort, table: LifeTable) -> Section:
    draft, records = Draft("Which distribution fits?"), cohort._records
    at_zero = not records.completed and (records.time[records.event] == 0).any()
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

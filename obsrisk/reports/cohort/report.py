"""The report of ``obsrisk cohort``."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.handle import behind
from obsrisk.core.sections import Section
from obsrisk.errors import listed
from obsrisk.models.distributions.comparison import compare_distributions
from obsrisk.models.distributions.hazard_plot import fit_hazard_plot
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.notes import Method
from obsrisk.reports.cohort.analysis import Analysis
from obsrisk.reports.cohort.incomplete import Imputing
from obsrisk.reports.cohort.merging import beside_the_unmerged
from obsrisk.reports.cohort.study import cohort_study, people_of
from obsrisk.reports.document.opening import cohort_understood
from obsrisk.reports.document.report import (
    LEFT_OUT_ADVICE,
    Draft,
    Report,
    in_full,
    warning_of_what_it_shows,
)
from obsrisk.reports.document.run import Run
from obsrisk.survival.life_table.life_table import LifeTable
from obsrisk.survival.log_rank import RankTest
from obsrisk.wording import Wording


@warning_of_what_it_shows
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
    imputing: Imputing | None = None,
    per: Mapping[str, str] | None = None,
    keep_levels: bool = False,
    full: bool = False,
) -> Report:
    """A cohort's report. A model needs ``options``, and only a ``whole`` report has sections."""
    sample, steps = behind(cohort), 4 if whole else 2
    wording = run.choices.over(sample.wording)
    given = Analysis(
        cohort=cohort,
        breaks=breaks,
        by=by,
        test=test,
        model=model,
        options=options,
        imputing=imputing,
        per=per or {},
        wording=wording,
    )
    run.progress("Computing life tables", 0, steps)
    headline = given.tables[0]
    run.progress("Computing tests and ratios", 1, steps)
    analysis, merges = (given, []) if keep_levels else given.merged()
    records = sample.records
    report = Report(
        f"Mortality in a cohort of {records.head_count:,.0f} {people_of(sample, wording)}",
        analysis.shown,
        [],
        [*cohort.notes, *merges, *analysis.of_incidence.why_not],
        understood=cohort_understood(cohort, name),
        for_programs=headline,
        findings=analysis.findings(whole=whole),
        wording=sample.wording,
    )
    if not whole:
        return report

    run.progress("Computing curves and checks", 2, steps)
    sections = []
    for section in analysis.sections():
        sections.append(section)
        run.ready(section.exhibits)
    run.progress("Computing distributions", 3, steps)
    sections += [_distributions(cohort, given.overall), _hazard_plots(given.overall)]
    sections = in_full(sections) if full else sections
    if merges:
        sections = beside_the_unmerged(sections, given.sections_that_can_be_made())
    groups = sample.find_columns(by)
    notes = [note for section in sections for one in section.shown for note in one.result.notes]
    study = cohort_study(
        sample,
        groups,
        analysis.fit,
        analysis.deaths_modelled,
        merges,
        [*cohort.notes, *notes],
        wording,
    )
    advice = labelling_advice(sample, by, analysis.fit, wording)
    return replace(report, sections=sections, study=study, advice=advice)


def labelling_advice(
    sample: Sample, columns: Sequence[str], fit: RiskModel | None, wording: Wording
) -> list[str]:
    """What the paper leaves out, and which of its columns and covariates have no label."""
    covariates = behind(fit).fit.terms.covariates if fit else {}
    names = dict.fromkeys([*sample.find_columns(columns), *covariates, *(sample.dates or ())])
    known = {**sample.wording.of_data, **wording.labels}
    advice = [LEFT_OUT_ADVICE]
    if unlabelled := [name for name in names if str(name) not in known]:
        advice.append(
            f"The paper calls {listed(unlabelled, 20)} by their columns' names. Give each its "
            f"words, as in --label '{unlabelled[0]}=WORDS', and say who was studied, as in --label "
            "People=Babies."
        )
    return advice


def add_distributions(draft: Draft, data: Cohort | LifeTable, name: str) -> None:
    method = "Distributions were fitted by maximum likelihood, and ranked by AIC."
    with draft.optional("fitted distributions"):
        comparison = compare_distributions(data)
        draft.add(comparison, f"{name}s", "survival", in_paper=False, method=method)
        best = behind(comparison).best_fit()
        title = f"{best.title}, which has the lowest AIC"
        draft.add(best, f"{name}-best", title=title, in_paper=False)


def _distributions(cohort: Cohort, table: LifeTable) -> Section:
    draft = Draft("Which distribution fits?")
    at_zero = behind(cohort).records.deaths_at_exactly_zero
    if at_zero:
        draft.text.append(
            Method(
                "Some deaths are at exactly time 0, so distributions are fitted to the life table.",
                advice="If times are completed units, completed=True fits them to the records.",
            )
        )
    add_distributions(draft, table if at_zero else cohort, "distribution")
    return draft.done()


def _hazard_plots(table: LifeTable) -> Section:
    draft = Draft("Hazard plots", "The graphical method: a straight line suits the distribution.")
    with draft.optional("hazard plots"):
        for name in ("exponential", "weibull", "log-logistic", "log-normal"):
            draft.add(fit_hazard_plot(table, name), f"hazard-plot-{name}", "line", in_paper=False)
    return draft.done()

"""The report of ``obsrisk cohort``."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.errors import InputError, listed
from obsrisk.models.distributions.comparison import compare_distributions
from obsrisk.models.distributions.hazard_plot import fit_hazard_plot
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.models.terms.covariates import Factor
from obsrisk.notes import Method, Note, carried
from obsrisk.reports.cohort.characteristics import add_rates, add_table_one
from obsrisk.reports.cohort.competing import Incidence, incidence_of_death
from obsrisk.reports.cohort.findings import (
    group_finding,
    overall_finding,
    ratio_findings,
    risks_of_groups,
)
from obsrisk.reports.cohort.merging import beside_the_unmerged, with_small_levels_merged
from obsrisk.reports.cohort.risk_factors import add_model, fit_model
from obsrisk.reports.cohort.study import (
    cohort_counts,
    cohort_study,
    flow_exhibit,
    opening_finding,
    people_of,
)
from obsrisk.reports.document.opening import cohort_understood
from obsrisk.reports.document.report import (
    LEFT_OUT_ADVICE,
    Draft,
    Finding,
    Report,
    in_full,
    warning_of_what_it_shows,
)
from obsrisk.reports.document.run import Run
from obsrisk.rounding import duration_text
from obsrisk.survival.curves.kaplan_meier import kaplan_meier
from obsrisk.survival.life_table.life_table import LifeTable, curve_of, life_table
from obsrisk.survival.log_rank import LogRank, RankTest, log_rank
from obsrisk.wording import Wording, in_a_sentence

_OF_LIFE_TABLES = "Risks are from actuarial life tables."


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """What was asked of a cohort, and its results, each computed once."""

    cohort: Cohort
    breaks: Sequence[float] | None
    by: Sequence[str]
    test: RankTest
    model: str
    options: Mapping[str, Any]  # of the model, if there is one
    per: Mapping[str, str]
    wording: Wording

    @cached_property
    def overall(self) -> LifeTable:
        return life_table(self.cohort, self.breaks)

    @cached_property
    def tables(self) -> list[LifeTable]:
        """By each column of groups or, with none, of everybody."""
        return [life_table(self.cohort, self.breaks, by=name) for name in self.by] or [self.overall]

    @cached_property
    def tests(self) -> LogRank | None:
        return log_rank(self.cohort, self.by, method=self.test) if self.by else None

    @cached_property
    def fit(self) -> RiskModel | None:
        if not self.options:
            return None
        return fit_model(self.cohort, self.model, self.options, self.per, self.wording)

    @cached_property
    def incidence(self) -> Incidence | None:
        return incidence_of_death(self.cohort, self.by)

    @property
    def deaths_modelled(self) -> str:
        """Such as "before 7 days", if the model does not count every death."""
        before = self.options.get("before")
        return "" if before is None else f"before {duration_text(before, behind(self.cohort).unit)}"

    @property
    def shows_life_tables(self) -> bool:
        """Where another outcome competes they overstate the risk, and need to be asked for."""
        return self.incidence is None or self.breaks is not None

    @property
    def shown(self) -> list[Result]:
        tables: Sequence[Result] = self.tables if self.shows_life_tables else []
        if self.incidence:
            tables = [self.incidence.overall, *(one for _, one in self.incidence.by), *tables]
        return [result for result in (*tables, self.tests, self.fit) if result is not None]

    def findings(self, *, whole: bool) -> list[Finding]:
        wording, incidence, tests = self.wording, self.incidence, self.tests
        findings = [opening_finding(behind(self.cohort), wording)]
        if incidence:
            findings += incidence.findings(wording)
        elif whole or not self.by:
            findings += overall_finding(self.overall, "life-table", wording)
        for place, table in enumerate(self.tables if tests else []):
            assert tests is not None
            if incidence:
                risks, exhibit = incidence.of_groups(place, wording), f"incidence-by-{place + 1}"
            else:
                risks = risks_of_groups(table, tests.table["variable"][place], wording)
                exhibit = f"life-table-by-{place + 1}"
            what = "cause-specific hazards" if incidence else "survival"
            findings += group_finding(risks, what, tests, place, exhibit, wording)
        if self.fit:
            findings += ratio_findings(self.fit, self.model, wording)
        return findings

    def sections(self) -> Iterator[Section]:
        yield _who(self)
        if self.incidence:
            yield self.incidence.section(self.wording)
        yield _survival(self)
        if self.tests:
            yield _groups(self, self.tests)
        if self.fit:
            risk_factors = Draft("Risk factors")
            add_model(risk_factors, self.fit, self.model, self.wording)
            yield risk_factors.done()

    def sections_that_can_be_made(self) -> list[Section]:
        """A level with no deaths has no ratio until it is merged."""
        try:
            return list(self.sections())
        except InputError:
            return list(replace(self, options={}).sections())

    def merged(self) -> tuple[Self, list[Note]]:
        """The same analysis with any small levels merged, and the notes that say so."""
        cohort, options, notes = with_small_levels_merged(
            self.cohort, self.by, self.options, self.wording
        )
        return (replace(self, cohort=cohort, options=options) if notes else self), notes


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
        [*cohort.notes, *merges],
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


def _who(analysis: Analysis) -> Section:
    """The groups and the model's covariates, with the model's factors and references."""
    cohort, fit, draft = analysis.cohort, analysis.fit, Draft("Who was studied")
    sample = behind(cohort)
    counts = cohort_counts(sample, fit, analysis.deaths_modelled, analysis.wording)
    draft.exhibits.append(flow_exhibit(counts, sample.notes, sample.wording))
    covariates = behind(fit).fit.terms.covariates if fit else {}
    groups = sample.find_columns(analysis.by)
    variables = list(dict.fromkeys([*groups, *covariates]))
    references = {
        name: one.label(one.reference)
        for name, one in covariates.items()
        if isinstance(one, Factor)
    }
    factors = [*groups, *references]
    if variables:
        add_table_one(draft, cohort, variables, factors)
    breaks = curve_of(analysis.overall).breaks.tolist()
    add_rates(draft, cohort, breaks, variables, factors, references)
    return draft.done()


def _survival(analysis: Analysis) -> Section:
    cohort, table, draft = analysis.cohort, analysis.overall, Draft("Survival")
    in_paper = analysis.shows_life_tables
    draft.add(table, "life-table", "deaths", in_paper=in_paper, method=_OF_LIFE_TABLES)
    draft.add(table, "life-table", "hazard", "survival", table=False, in_paper=False)
    _add_curves(
        draft,
        analysis,
        kaplan_meier(cohort),
        "kaplan-meier",
        "survival",
        table=False,
        title="Kaplan-Meier curve",
    )
    return draft.done()


def _add_curves(
    draft: Draft, analysis: Analysis, curves: Result, name: str, kind: str, **options: Any
) -> None:
    options["method"] = "Curves are Kaplan and Meier's."
    if analysis.incidence:
        draft.add(curves, name, kind, in_paper=False, **options)
    else:
        draft.add_if_sound(curves, name, kind, given=analysis.cohort.notes, **options)


def _groups(analysis: Analysis, tests: LogRank) -> Section:
    draft = Draft("Differences between groups", method="Groups were compared by rank tests.")
    draft.add(tests, "log-rank", title="Tests of equal hazards" if analysis.incidence else None)
    counts = Result(title="Observed and expected", notes=carried(tests.notes), _table=tests.groups)
    draft.add(counts, "log-rank-groups", table=False)  # the table of tests shows them
    for i, (column, table) in enumerate(zip(analysis.by, analysis.tables, strict=True), start=1):
        words = in_a_sentence(analysis.wording.variable(tests.table["variable"][i - 1]))
        curves, name = kaplan_meier(analysis.cohort, by=column), f"kaplan-meier-by-{i}"
        title = f"Kaplan-Meier curves by {words}"
        _add_curves(draft, analysis, curves, name, "deaths", title=title, table=False)
        draft.add(curves, name, "survival", title=title, in_paper=False)
        title, in_paper = f"Life table by {words}", analysis.shows_life_tables
        draft.add(table, f"life-table-by-{i}", title=title, appendix=True, in_paper=in_paper)
    return draft.done()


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

"""What was asked of a cohort, and its results and sections."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.errors import InputError
from obsrisk.models.cox.gray_test import gray_test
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
    subdistribution_findings,
)
from obsrisk.reports.cohort.incomplete import missing_sections
from obsrisk.reports.cohort.merging import with_small_levels_merged
from obsrisk.reports.cohort.risk_factors import Modelled, add_model
from obsrisk.reports.cohort.stays import stay_findings, stays_of
from obsrisk.reports.cohort.study import cohort_counts, flow_exhibit, opening_finding
from obsrisk.reports.cohort.subdistribution import (
    BOTH_KINDS,
    add_fine_gray,
    both_kinds,
    fine_gray_like,
)
from obsrisk.reports.document.report import Draft, Finding
from obsrisk.rounding import duration_text
from obsrisk.survival.curves.kaplan_meier import kaplan_meier
from obsrisk.survival.life_table.life_table import LifeTable, curve_of, life_table
from obsrisk.survival.log_rank import LogRank, RankTest, log_rank
from obsrisk.wording import in_a_sentence

_OF_LIFE_TABLES = "Risks are from actuarial life tables."
_NO_LATE_ENTRY = Method(
    "Fine and Gray's model and Gray's test take no late entry, so ratios and tests are "
    "cause-specific only.",
    advice="For them, count time from admission.",
)


class OfIncidence(NamedTuple):
    tests: LogRank | None = None
    fit: RiskModel | None = None
    both_kinds: Result | None = None
    why_not: Sequence[Note] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(Modelled):
    """What was asked of a cohort, and its results, each computed once."""

    breaks: Sequence[float] | None
    by: Sequence[str]
    test: RankTest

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
    def stays(self) -> Result | None:
        return stays_of(behind(self.cohort)) if self.incidence else None

    @cached_property
    def of_incidence(self) -> OfIncidence:
        """Where an outcome competes, the tests and ratios of who dies."""
        has_terms = self.fit is not None and bool(behind(self.fit).fit.terms.names)
        if not (self.incidence and (self.by or has_terms)):
            return OfIncidence()
        if behind(self.cohort).records.has_late_entry:
            return OfIncidence(why_not=[_NO_LATE_ENTRY])
        draft, tests, fit = Draft(""), None, None
        with draft.optional("Gray's test"):
            tests = gray_test(self.cohort, self.by) if self.by else None
        with draft.optional("Fine and Gray's model"):
            data = self.imputed or self.cohort
            fit = fine_gray_like(data, self.options, self.per, self.wording) if has_terms else None
        both = both_kinds(self.fit, fit) if self.fit and fit else None
        return OfIncidence(tests, fit, both, draft.unavailable)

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
        gray, _, both, _ = self.of_incidence
        results = (self.stays, *tables, gray, self.tests, self.fit, both)
        return [result for result in results if result is not None]

    def findings(self, *, whole: bool) -> list[Finding]:
        wording, incidence, sample = self.wording, self.incidence, behind(self.cohort)
        gray, fine_gray, _, why_not = self.of_incidence
        tests = gray or self.tests
        findings = [opening_finding(sample, wording)]
        if self.stays:
            findings = stay_findings(self.stays, sample, wording)
        if incidence:
            is_said = self.stays is not None and not sample.records.has_late_entry
            findings += [] if is_said else incidence.findings(wording)
        elif whole or not self.by:
            findings += overall_finding(self.overall, "life-table", wording)
        for place, table in enumerate(self.tables if tests else []):
            assert tests is not None
            if incidence:
                risks, exhibit = incidence.of_groups(place, wording), f"incidence-by-{place + 1}"
            else:
                risks = risks_of_groups(table, tests.table["variable"][place], wording)
                exhibit = f"life-table-by-{place + 1}"
            what, name = "cause-specific hazards" if incidence else "survival", "log-rank"
            if gray:
                what, name = "cumulative incidence", "gray-test"
            findings += group_finding(risks, what, tests, place, exhibit, wording, name)
        if self.fit:
            findings += ratio_findings(self.fit, self.model, wording)
        if fine_gray:
            findings += subdistribution_findings(fine_gray, BOTH_KINDS, wording)
        return [*findings, *(Finding(note.statement[:-1]) for note in why_not if note.statement)]

    def sections(self) -> Iterator[Section]:
        yield _who(self)
        if self.incidence:
            yield self.incidence.section(self.stays, self.wording)
        yield _survival(self)
        if self.tests:
            yield _groups(self, self.tests)
        if self.fit:
            risk_factors = Draft("Risk factors")
            add_model(risk_factors, self.fit, self.model, self.wording)
            _, fine_gray, both, _ = self.of_incidence
            if fine_gray and both:
                add_fine_gray(risk_factors, both, fine_gray)
            yield risk_factors.done()
            yield from missing_sections(self.cohort, self.options, self.imputed)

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
        add_table_one(draft, cohort, variables, factors, is_imputed=analysis.imputed is not None)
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
    if gray := analysis.of_incidence.tests:
        draft.add(gray, "gray-test")
    title = "Tests of equal hazards" if analysis.incidence else None
    draft.add(tests, "log-rank", title=title, appendix=gray is not None)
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

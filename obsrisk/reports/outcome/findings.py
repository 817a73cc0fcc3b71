"""What the analysis of an outcome with no times found, in sentences."""

from typing import Any

from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.result import Result
from obsrisk.reports.cohort.findings import ratio_findings
from obsrisk.reports.cohort.study import FLOW, people_of, unusable_records
from obsrisk.reports.document.report import Finding
from obsrisk.reports.document.sentences import has_caution, stated
from obsrisk.reports.outcome.analysis import OutcomeAnalysis
from obsrisk.wording import Wording, in_a_sentence


def outcome_findings(analysis: OutcomeAnalysis) -> list[Finding]:
    wording, fit, models = analysis.wording, analysis.fit, analysis.four_models
    findings = [_opening(analysis)]
    if fit:
        findings += ratio_findings(fit, "models" if models else analysis.model, wording)
    if models:
        findings.append(_between_clusters(models, wording))
    if analysis.gap and analysis.rank:
        findings += _of_the_gap(analysis, analysis.gap, analysis.gap.groups)
    return findings


def _share(row: Any, nouns: Nouns, result: Result, wording: Wording) -> str:
    """Such as "54.8% (95% CI 50.6 to 58.9)", or for deaths "87.0 per 1,000"."""
    unit = "per 1,000" if nouns.is_death else "%"
    return stated(nouns.per * row[WITH_CI], 1, wording, unit=unit, doubted=has_caution(result))


def _opening(analysis: OutcomeAnalysis) -> Finding:
    sample, wording, nouns = analysis.sample, analysis.wording, analysis.nouns
    if analysis.is_matched:
        cases = sample.records.death_count
        text = (
            f"The study has {nouns.so_many(cases)} and {sample.records.head_count - cases:,.0f} "
            "matched controls"
        )
    elif analysis.overall is None:
        assert analysis.fit is not None
        fit = behind(analysis.fit).fit
        events = nouns.so_many(fit.outcome.event_count)
        text = (
            f"The {fit.records.head_count:,.0f} records in the model have {events} "
            f"({nouns.outcome})"
        )
    else:
        row = analysis.overall.table.iloc[0]
        share = _share(row, nouns, analysis.overall, wording)
        weighted = "" if sample.records.sampling_weight is None else "a weighted "
        text = (
            f"Of {row['n']:,.0f} {people_of(sample, wording)}, {row['events']:,.0f} "
            f"{nouns.had_it}: {weighted}{share}"
        )
    return Finding(wording.for_reader(text + unusable_records(sample)), FLOW)


def _between_clusters(models: Result, wording: Wording) -> Finding:
    table, doubted = models.table, has_caution(models)
    icc, median = (
        table[table["quantity"] == quantity].set_index("model")[WITH_CI]
        for quantity in ("icc", "median_odds_ratio")
    )
    empty, full = (
        stated(100 * icc.loc[name], 1, wording, unit="%", doubted=doubted)
        for name in ("Empty", "Full")
    )
    text = (
        f"The share of the variation that lay between clusters was {empty} with no covariates, and "
        f"{full} in the full model, whose median odds ratio was "
        f"{stated(median.loc['Full'], 2, wording, doubted=doubted)}"
    )
    return Finding(text, "models")


def _of_the_gap(analysis: OutcomeAnalysis, gap: Result, groups: Result) -> list[Finding]:
    wording, nouns, rank = analysis.wording, analysis.nouns, analysis.rank
    lowest, highest = (
        f"{_share(row, nouns, groups, wording)} for “{wording.level(rank, row['level'])}”"
        for row in (groups.table.iloc[0], groups.table.iloc[-1])
    )
    ends = f"By {in_a_sentence(wording.variable(rank))}, {wording.mid_sentence(nouns.outcome)} was"
    index = gap.table.set_index("quantity").loc["concentration_index", WITH_CI]
    meaning = "which neither shows nor rules out a gradient"
    if index["lower"] > 0 or index["upper"] < 0:
        meaning = f"so it was commoner at the {'higher' if index['lower'] > 0 else 'lower'} ranks"
    value = stated(index, 3, wording, doubted=has_caution(gap))
    return [
        Finding(f"{ends} {lowest} and {highest}", "inequality-groups"),
        Finding(f"The concentration index was {value}, {meaning}", "inequality", goes_on=True),
    ]

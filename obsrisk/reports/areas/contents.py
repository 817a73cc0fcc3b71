"""What the reports of ``obsrisk areas`` share, whether from surveys or from a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk import areas
from obsrisk.areas.display.smoothed import chance_text
from obsrisk.areas.display.trend import Trend
from obsrisk.areas.geography.read_boundaries import Boundaries
from obsrisk.areas.projection import Projection
from obsrisk.areas.smoothed import SmoothedAreas, in_period
from obsrisk.core.groups import place_of_level
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.core.result import Result
from obsrisk.core.trends.targets import SDG_YEAR
from obsrisk.dhs.trends.period_mortality import BANDS_OF
from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, Note
from obsrisk.reports.areas.benchmark import Benchmark
from obsrisk.reports.document.report import Draft, Finding, Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.sentences import SIGNIFICANT, has_caution, size_of_change, stated
from obsrisk.reports.survey.groups import joined
from obsrisk.wording import Wording, capitalised

_LIKELY = 0.9
WITH_TARGETS = ("U5MR", "NNMR")
_MOST_INDICATORS = 12


def trend_findings(trend: Trend, name: str, wording: Wording) -> list[Finding]:
    findings, doubted = [], has_caution(trend)
    for one in reversed(behind(trend)):
        measure, (first, last) = one.measure, one.span
        decimals, latest = measure.decimals or 0, one.table.iloc[last]
        level = stated(latest[WITH_CI], decimals, wording, unit=measure.unit, doubted=doubted)
        is_rise, size = size_of_change(one.decline)
        change = "rise" if is_rise else "decline"
        decline = stated(size, 1, wording, unit="percent a year", doubted=doubted)
        text = f"In {one.periods_in_words[last]}, {measure.in_a_sentence} was {level}"
        findings.append(Finding(text, name))
        text = f"Its average {change} since {one.periods_in_words[first]} was {decline}"
        findings.append(Finding(text, f"{name}-decline", goes_on=True))
        if one.path is not None and one.target is not None:
            text = (
                f"As a projection, the chance of meeting "
                f"{one.target.words} in {int(one.path.index[-1])} is "
                f"{chance_text(one.meets_target)}%"
            )
            findings.append(Finding(text, f"{name}-projection", goes_on=True))
    return findings


def disagreement_findings(disagreement: Result, name: str) -> list[Finding]:
    """On the last indicator, which has the most deaths."""
    row = disagreement.table.iloc[-1]
    if not row["df"]:
        return []
    verdict = "more" if row["p_value"] < SIGNIFICANT else "no more, as far as these data show,"
    text = (
        f"The surveys' under-five rates differ {verdict} than their sampling errors allow: "
        f"Cochran's Q / df is {row['ratio']:.1f}"
    )
    return [Finding(text, name)]


def area_findings(fit: SmoothedAreas, name: str, wording: Wording) -> list[Finding]:
    display = behind(fit)
    measure, rows = display.measure, display.in_period(display.latest).sort_values("estimate")
    ends = []
    for unit, (_, row) in zip(("", measure.unit), rows.iloc[[0, -1]].iterrows(), strict=True):
        decimals = measure.decimals or 0
        value = stated(row[WITH_CI], decimals, wording, unit=unit, doubted=has_caution(fit))
        ends.append(f"{value} in {wording.level(display.variable, row['area'])}")
    when = display.grid.periods_in_words[display.latest]
    what = measure.in_a_sentence if measure.indicator else "estimates"
    text = f"{f'in {when}, ' if when else ''}smoothed {what} ran from {ends[0]} to {ends[1]}"
    if display.target is not None:
        above = (rows["above_target"] >= _LIKELY).sum()
        how_many = {0: "none of the", len(rows): "all"}.get(above, f"{above:,} of the")
        text += (
            f". In {how_many} {len(rows):,} areas, the chance of being above "
            f"{measure.target_words(display.target)} was at least {_LIKELY:.0%}"
        )
    return [Finding(capitalised(text), name)]


@dataclass(frozen=True, eq=False)
class Request:
    """The options that hold for surveys and for a table alike."""

    area: str | None
    indicators: Sequence[str]
    target: float | None
    until: int | None
    regions: Path | None
    boundaries: Boundaries | None
    pairs: pd.DataFrame | None  # of neighbours, which any boundaries have among their own
    projection: Projection | None = None
    benchmark: Benchmark | None = None

    @property
    def projection_year(self) -> int:
        return SDG_YEAR if self.until is None else self.until

    def chosen(self, known: Sequence[str], usual: Sequence[str]) -> list[str]:
        asked = [known[place_of_level("indicator", known, name)] for name in self.indicators]
        chosen = list(dict.fromkeys(asked or usual))
        if self.benchmark is not None and len(chosen) > 1:
            raise InputError("A benchmark is of one indicator. Choose it with --indicator.")
        if len(chosen) > (_MOST_INDICATORS if self.target is None else 1):
            fault = "One target cannot serve" if self.target else "A report cannot hold"
            raise InputError(f"{fault} {len(chosen)} indicators. Choose with --indicator.")
        return chosen

    def smooth(self, table: Any, indicator: str, **options: Any) -> SmoothedAreas:
        fit = areas.smooth(
            table,
            neighbours=self.pairs if self.boundaries is None else self.boundaries,
            indicator=indicator or None,
            target=self.target,
            until=self.until,
            projection=None if self.until is None else self.projection,
            **options,
        )
        return fit if self.benchmark is None else self.benchmark.of(fit, table, indicator)


@dataclass(eq=False)
class Contents:
    """A report in the making. Each section's figures are begun as soon as it is added."""

    run: Run
    drafts: list[Draft] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    shown: list[Result] = field(default_factory=list)

    def add(self, draft: Draft) -> None:
        self.drafts.append(draft)
        self.run.ready(draft.exhibits)

    def add_trend(self, draft: Draft, trend: Trend, name: str) -> None:
        of_each = [kind for kind in map(str.lower, WITH_TARGETS) if kind in trend.plot_kinds]
        draft.add(trend, name, *(of_each or ["trend"]))
        draft.add(trend.decline, f"{name}-decline")
        if trend.projection.table["estimate"].notna().any():
            draft.add(trend.projection, f"{name}-projection")
        self.findings += trend_findings(trend, name, self.run.wording(trend))
        self.shown.append(trend)

    def add_areas(self, draft: Draft, fit: SmoothedAreas, name: str) -> None:
        """Add the areas' table: the latest period first, and all periods in the appendix."""
        display = behind(fit)
        if len(display.grid.periods) == 1:
            first: Result = fit
            draft.add(fit, name, "map", "uncertainty", "target", "direct")
        else:
            first = in_period(fit, display.latest)
            draft.add(first, name, "map", "direct")
            draft.add(fit, f"{name}-periods", "map", "uncertainty", "target", "trend", table=False)
            draft.add(fit, f"{name}-periods", appendix=True)
        draft.add(fit.parameters, f"{name}-parameters", appendix=True)
        self.findings += area_findings(fit, name, self.run.wording(fit))
        self.shown.append(first)

    def add_boundaries(self, boundaries: Boundaries | None) -> None:
        draft = Draft("Boundaries")
        if boundaries is None:
            draft.text.append(
                Exclusion(advice="There are no maps, since no --boundaries were given.")
            )
        else:
            draft.add(boundaries, "boundaries", "map", appendix=True)
        self.add(draft)

    def report(
        self, name: str, understood: str, common: Sequence[Note], headline: Sequence[Result]
    ) -> Report:
        table = pd.concat([result.table for result in headline], ignore_index=True)
        return Report(
            f"Where and when: {name}",
            self.shown,
            [draft.done() for draft in self.drafts],
            common=common,
            understood=understood,
            for_programs=joined(headline, table),
            findings=self.findings,
        )


def file_name(kind: str, indicator: str, place: int) -> str:
    """A user's indicator may hold anything, and so is numbered."""
    return f"{kind}-{indicator.lower() if indicator in BANDS_OF else place + 1}"

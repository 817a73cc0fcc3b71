"""What the reports of ``obsrisk areas`` share, whether from surveys or from a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk import areas
from obsrisk.areas.boundaries import Boundaries
from obsrisk.areas.smoothed import SmoothedAreas, in_period
from obsrisk.areas.trend_display import Trend
from obsrisk.areas.trends import SDG_YEAR
from obsrisk.core.groups import place_of_level
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.dhs.child_months import BANDS_OF
from obsrisk.errors import InputError
from obsrisk.notes import Note
from obsrisk.reports.area_findings import area_findings, trend_findings
from obsrisk.reports.panels import joined
from obsrisk.reports.report import Draft, Finding, Report
from obsrisk.reports.run import Run

WITH_TARGETS = ("U5MR", "NNMR")
_MOST_INDICATORS = 12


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

    @property
    def projection_year(self) -> int:
        return SDG_YEAR if self.until is None else self.until

    def chosen(self, known: Sequence[str], usual: Sequence[str]) -> list[str]:
        asked = [known[place_of_level("indicator", known, name)] for name in self.indicators]
        chosen = list(dict.fromkeys(asked or usual))
        if len(chosen) > (_MOST_INDICATORS if self.target is None else 1):
            fault = "One target cannot serve" if self.target else "A report cannot hold"
            raise InputError(f"{fault} {len(chosen)} indicators. Choose with --indicator.")
        return chosen

    def smooth(self, table: Any, indicator: str, **options: Any) -> SmoothedAreas:
        return areas.smooth(
            table,
            neighbours=self.pairs if self.boundaries is None else self.boundaries,
            indicator=indicator or None,
            target=self.target,
            until=self.until,
            **options,
        )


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
        """With several periods, the latest stands first, and the whole table in the appendix."""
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
            draft.text.append("There are no maps, since no --boundaries were given.")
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

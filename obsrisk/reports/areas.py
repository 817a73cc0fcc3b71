"""The report of ``obsrisk areas``."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk import areas, dhs
from obsrisk.areas.boundaries import Boundaries
from obsrisk.areas.direct import Table
from obsrisk.areas.regions import read_regions
from obsrisk.areas.smoothed import SmoothedAreas, in_period
from obsrisk.areas.trend_display import Trend
from obsrisk.areas.trends import SDG_YEAR
from obsrisk.core.columns import find, find_optional, source_notes
from obsrisk.core.groups import place_of_level
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.dhs.calendar_periods import LONGEST_RECALL
from obsrisk.dhs.child_months import BANDS_OF
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note, carried
from obsrisk.reports.area_findings import area_findings, disagreement_findings, trend_findings
from obsrisk.reports.area_inputs import Surveys, renamed
from obsrisk.reports.area_truth import against_the_truth
from obsrisk.reports.opening import table_understood
from obsrisk.reports.panels import joined
from obsrisk.reports.report import Draft, Finding, Report
from obsrisk.reports.run import Run

_WITH_TARGETS = ("U5MR", "NNMR")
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
class _Contents:
    """A report in the making. Each section's figures are begun as soon as it is added."""

    run: Run
    drafts: list[Draft] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    shown: list[Result] = field(default_factory=list)

    def add(self, draft: Draft) -> None:
        self.drafts.append(draft)
        self.run.ready(draft.exhibits)

    def add_trend(self, draft: Draft, trend: Trend, name: str) -> None:
        of_each = [kind for kind in map(str.lower, _WITH_TARGETS) if kind in trend.plot_kinds]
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


def _file_name(kind: str, indicator: str, place: int) -> str:
    """A user's indicator may hold anything, and so is numbered."""
    return f"{kind}-{indicator.lower() if indicator in BANDS_OF else place + 1}"


# From surveys


def surveys_report(
    given: Surveys,
    request: Request,
    run: Run,
    breaks: list[int] | None,
    recall: int | None,
    hiv: float | None,
) -> Report:
    if given.country is not None:
        request = replace(request, boundaries=given.country.boundaries)
    area, indicators = request.area or "region", request.chosen(list(BANDS_OF), _WITH_TARGETS)
    options: dict[str, Any] = {
        "breaks": breaks,
        "recall": LONGEST_RECALL if recall is None else recall,
    }
    run.progress("Computing direct estimates", 0, len(indicators) + 2)
    regional = dhs.period_mortality(given.surveys, by=area, regions=request.regions, **options)
    national = dhs.period_mortality(given.surveys, **options)
    if regional.table[area].nunique() == 1:
        raise InputError(f"{area!r} has only one value. Name the variable of areas with --area.")

    contents, fits = _Contents(run), []
    run.progress("Fitting the national trend", 1, len(indicators) + 2)
    contents.add(_national(contents, national))
    for place, indicator in enumerate(indicators):
        run.progress(f"Smoothing {indicator}", place + 2, len(indicators) + 2)
        fits.append(fit := request.smooth(regional, indicator, area=area))
        draft = Draft(f"{behind(fit).measure.words} by area")
        contents.add_areas(draft, fit, _file_name("smoothed", indicator, place))
        contents.add(draft)
    if given.country is None or hiv is not None:
        contents.add(_maternal(contents, given, request, hiv))
    if given.country is not None and breaks is None:
        draft = Draft("Against the truth")
        draft.add(truth := against_the_truth(fits, given.country.truth), "truth")
        contents.shown.append(truth)
        contents.add(draft)
    draft = Draft("Direct estimates")
    draft.add(national, "direct-national", "periods", appendix=True)
    draft.add(regional, "direct", appendix=True)
    contents.add(draft)
    contents.add_boundaries(request.boundaries)
    common = [note for note in carried(national.notes) if note in regional.notes]
    return contents.report(given.name, given.understood, common, fits)


def _national(contents: _Contents, national: Result) -> Draft:
    draft = Draft("The national trend")
    with draft.optional("the national trend"):
        contents.add_trend(draft, areas.trend(national), "trend")
    if national.table["survey"].nunique() > 1:
        pooled = areas.pool(national)
        draft.add(pooled.disagreement, "disagreement")
        draft.add(pooled, "pooled", appendix=True)
        contents.findings += disagreement_findings(pooled.disagreement, "disagreement")
    return draft


def _maternal(contents: _Contents, given: Surveys, request: Request, hiv: float | None) -> Draft:
    """From the latest survey that asked about sisters' deaths."""
    draft = Draft("Maternal mortality by area")
    with draft.optional("maternal ratios by area"):
        with_sisters = [survey for survey in given.surveys if behind(survey).has("mm9")]
        if not with_sisters:
            raise InputError("No survey has a history of siblings.")
        latest = max(with_sisters, key=lambda survey: behind(survey).surveys[-1].last)
        fit = dhs.regional_maternal_mortality(
            latest,
            hiv=hiv,  # type: ignore[arg-type]
            by=request.area or "region",
            regions=request.regions,
            boundaries=request.boundaries,
        )
        draft.add(fit, "maternal", "map", "uncertainty", "direct")
        contents.shown.append(fit)
    return draft


# From a table


def table_report(
    table: pd.DataFrame,
    name: str,
    request: Request,
    run: Run,
    period: str | None,
    per: float | None,
    n: str | None,
    covariates: list[str],
) -> Report:
    understood = table_understood(table, name)
    area = find(table, request.area) if request.area else find_optional(table, "region", "area")
    period = period or find_optional(table, "period")
    if area is None and period is None:
        raise InputError("Name the column of areas with --area, or that of periods with --period.")
    if n is None and (n := find_optional(table, "n")):
        said = Assumption(f"The column {n!r} was taken to hold sample sizes (--n).")
        table.attrs["notes"] = (*source_notes(table), said)
    if area is not None and request.regions is not None:
        table = renamed(table, area, read_regions(request.regions))
    known = Table(table, per, n).indicators

    contents = _Contents(run)
    results: list[Result] = []
    options: dict[str, Any] = {"period": period, "per": per, "n": n}
    for place, indicator in enumerate(chosen := request.chosen(known, known)):
        run.progress(f"Smoothing {indicator or 'the estimates'}", place, len(chosen))
        draft = Draft(indicator or "Estimates")
        if area is not None and table[area].nunique() > 1:
            fit = request.smooth(table, indicator, area=area, covariates=covariates, **options)
            contents.add_areas(draft, fit, _file_name("smoothed", indicator, place))
            results.append(fit)
        else:
            trend = _one_series(table, request, indicator, covariates, options)
            contents.add_trend(draft, trend, _file_name("trend", indicator, place))
            results.append(trend)
        contents.add(draft)
    if isinstance(results[0], SmoothedAreas):
        contents.add_boundaries(request.boundaries)
    return contents.report(name, understood, source_notes(table), results)


def _one_series(
    table: pd.DataFrame,
    request: Request,
    indicator: str,
    covariates: list[str],
    options: dict[str, Any],
) -> Trend:
    if options["period"] is None:
        raise InputError("The table has only one area, and no periods. Name them with --period.")
    if covariates or request.boundaries is not None or request.pairs is not None:
        raise InputError(
            "The table has only one series, so it takes no --covariates, --boundaries or "
            "--neighbours. Name the column of areas with --area."
        )
    year = SDG_YEAR if request.until is None else request.until
    return areas.trend(
        table, by=[], indicator=indicator or None, target=request.target, year=year, **options
    )

"""The report of ``obsrisk areas`` on surveys, and a simulated country against its truth."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import areas, dhs
from obsrisk.areas.display.smoothed import DIRECT
from obsrisk.areas.smoothed import SmoothedAreas
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.trends.period_mortality import BANDS_OF
from obsrisk.dhs.trends.periods import LONGEST_RECALL
from obsrisk.errors import InputError
from obsrisk.notes import Footnote, carried, of_kind
from obsrisk.reports.areas.contents import (
    WITH_TARGETS,
    Contents,
    Request,
    disagreement_findings,
    file_name,
)
from obsrisk.reports.areas.inputs import Surveys
from obsrisk.reports.document.report import Draft, Report
from obsrisk.reports.document.run import Run
from obsrisk.tables.plan import Counts, Plan, Statistics, Words
from obsrisk.wording import Wording

_COLUMNS_OF = {"Direct": DIRECT, "Smoothed": WITH_CI}


def against_the_truth(fits: Sequence[SmoothedAreas], truth: pd.DataFrame) -> Result:
    rows = []
    for fit in fits:
        cells = fit.table.merge(truth).query("has_data")
        for method, columns in _COLUMNS_OF.items():
            estimate, lower, upper = cells[columns].to_numpy().T
            rate = cells["rate"].to_numpy()
            error = np.sqrt(np.mean((estimate / rate - 1) ** 2))
            held = np.mean((lower <= rate) & (rate <= upper))
            rows.append((behind(fit).measure.words, method, len(cells), 100 * error, 100 * held))
    return Result(
        title="The estimates against the true rates",
        notes=[
            *of_kind(fits[0].notes, "origin"),
            Footnote("The error is the root of the mean square. Simulated surveys have no bias."),
        ],
        _table=pd.DataFrame(rows, columns=["indicator", "method", "cells", "error", "held"]),
        _presentation=Presentation(tabulate=_plan),
    )


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("method", "Estimates"),
        Counts("cells", "Cells"),
        Statistics("error", "Error (% of the rate)"),
        Statistics("held", "Truth within the 95% limits (%)", decimals=0),
    ]
    return Plan(table, columns, under=table["indicator"].tolist())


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
    area, indicators = request.area or "region", request.chosen(list(BANDS_OF), WITH_TARGETS)
    options: dict[str, Any] = {
        "breaks": breaks,
        "recall": LONGEST_RECALL if recall is None else recall,
    }
    run.progress("Computing direct estimates", 0, len(indicators) + 2)
    regional = dhs.period_mortality(given.surveys, by=area, regions=request.regions, **options)
    national = dhs.period_mortality(given.surveys, **options)
    if regional.table[area].nunique() == 1:
        raise InputError(f"{area!r} has only one value. Name the variable of areas with --area.")

    contents, fits = Contents(run), []
    run.progress("Fitting the national trend", 1, len(indicators) + 2)
    contents.add(_national(contents, national, request))
    for place, indicator in enumerate(indicators):
        run.progress(f"Smoothing {indicator}", place + 2, len(indicators) + 2)
        fits.append(fit := request.smooth(regional, indicator, area=area))
        draft = Draft(f"{behind(fit).measure.words} by area")
        contents.add_areas(draft, fit, file_name("smoothed", indicator, place))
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


def _national(contents: Contents, national: Result, request: Request) -> Draft:
    draft = Draft("The national trend")
    with draft.optional("the national trend"):
        trend = areas.trend(national, until=request.projection_year, projection=request.projection)
        contents.add_trend(draft, trend, "trend")
    if national.table["survey"].nunique() > 1:
        pooled = areas.pool(national)
        draft.add(pooled.disagreement, "disagreement")
        draft.add(pooled, "pooled", appendix=True)
        contents.findings += disagreement_findings(pooled.disagreement, "disagreement")
    return draft


def _maternal(contents: Contents, given: Surveys, request: Request, hiv: float | None) -> Draft:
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

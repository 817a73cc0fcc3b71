"""The report of ``obsrisk areas`` on surveys."""

from dataclasses import replace
from typing import Any

from obsrisk import areas, dhs
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.dhs.breaks import LONGEST_RECALL
from obsrisk.dhs.child_months import BANDS_OF
from obsrisk.errors import InputError
from obsrisk.notes import carried
from obsrisk.reports.area_contents import WITH_TARGETS, Contents, Request, file_name
from obsrisk.reports.area_findings import disagreement_findings
from obsrisk.reports.area_inputs import Surveys
from obsrisk.reports.area_truth import against_the_truth
from obsrisk.reports.report import Draft, Report
from obsrisk.reports.run import Run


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
    contents.add(_national(contents, national, request.projection_year))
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


def _national(contents: Contents, national: Result, until: int) -> Draft:
    draft = Draft("The national trend")
    with draft.optional("the national trend"):
        contents.add_trend(draft, areas.trend(national, until=until), "trend")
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

"""The report of ``obsrisk areas`` on a table of direct estimates."""

from typing import Any

import pandas as pd

from obsrisk import areas
from obsrisk.areas.display.trend import Trend
from obsrisk.areas.geography.names import GivenRegions, read_regions
from obsrisk.areas.model.direct import DirectTable, rows_of_indicator
from obsrisk.areas.smoothed import SmoothedAreas
from obsrisk.core.columns import find, find_filled, find_optional, is_empty_column
from obsrisk.core.result import Result
from obsrisk.core.user_table import source_notes, with_notes
from obsrisk.errors import InputError, listed
from obsrisk.notes import Assumption
from obsrisk.reports.areas.contents import Contents, Request, file_name
from obsrisk.reports.areas.inputs import renamed
from obsrisk.reports.document.opening import table_understood
from obsrisk.reports.document.report import Draft, Report
from obsrisk.reports.document.run import Run


def table_report(
    table: pd.DataFrame,
    name: str,
    request: Request,
    run: Run,
    options: dict[str, Any],
    covariates: list[str],
) -> Report:
    """``options`` are those that ``areas.smooth`` and ``areas.trend`` share."""
    period, per, n = options["period"], options["per"], options["n"]
    understood = table_understood(table, name)
    area = find(table, request.area) if request.area else find_optional(table, "region", "area")
    period = find(table, period) if period else find_optional(table, "period")
    needs_areas = period is None or table.duplicated(_within_an_area(table, period)).any()
    if needs_areas and area is None:
        raise InputError("The table has no column 'region'. Name the column of areas with --area.")
    if needs_areas and is_empty_column(table[area]):
        raise InputError(f"Column {area!r} is empty. Name the area in every row.")
    if n is None and (n := find_filled(table, "n")):
        said = Assumption(
            advice=f"The column {n!r} was taken to hold sample sizes. Name another with n=."
        )
        table = with_notes(table, [*source_notes(table), said])
    if area is not None and request.regions is not None:
        table = _in_regions(table, area, period, request.regions)
    known = DirectTable(table, per, n).indicators

    contents = Contents(run)
    results: list[Result] = []
    options = options | {"period": period, "n": n}
    for place, indicator in enumerate(chosen := request.chosen(known, known)):
        run.progress(f"Smoothing {indicator or 'the estimates'}", place, len(chosen))
        draft = Draft(indicator or "Estimates")
        if area is not None and table[area].nunique() > 1:
            fit = request.smooth(table, indicator, area=area, covariates=covariates, **options)
            contents.add_areas(draft, fit, file_name("smoothed", indicator, place))
            results.append(fit)
        else:
            trend = _one_series(table, request, indicator, covariates, options)
            contents.add_trend(draft, trend, file_name("trend", indicator, place))
            results.append(trend)
        contents.add(draft)
    if isinstance(results[0], SmoothedAreas):
        contents.add_boundaries(request.boundaries)
    return contents.report(name, understood, source_notes(table), results)


def _within_an_area(table: pd.DataFrame, period: str | None) -> list[str]:
    """The columns that tell one area's rows apart."""
    found = (find_optional(table, name) for name in (period or "period", "survey", "indicator"))
    return [name for name in found if name is not None]


def _in_regions(
    table: pd.DataFrame, area: str, period: str | None, regions: GivenRegions
) -> pd.DataFrame:
    """The table with its areas mapped, unless that would join two estimates."""
    mapped = renamed(table, area, read_regions(regions))
    cell = [area, *_within_an_area(table, period)]
    is_joined = mapped.duplicated(cell, keep=False)
    if is_joined.any() and not table.duplicated(cell).any():
        joined = listed(table.loc[mapped.index[is_joined], area].unique())
        raise InputError(
            f"The mapping of regions joins {joined}, and their estimates cannot be added up. "
            "Estimate the joined area from its records, or keep them apart."
        )
    return mapped


def _one_series(
    table: pd.DataFrame,
    request: Request,
    indicator: str,
    covariates: list[str],
    options: dict[str, Any],
) -> Trend:
    if options["period"] is None:
        raise InputError("The table has only one area, and no periods. Name them with --period.")
    if covariates or request.benchmark or request.boundaries or request.pairs is not None:
        raise InputError(
            "The table has only one series, so it takes no --covariates, --benchmark, "
            "--boundaries or --neighbours. Name the column of areas with --area."
        )
    options = options | {"target": request.target, "until": request.projection_year}
    options["projection"] = request.projection
    return areas.trend(table, by=[], indicator=indicator or None, **options)


def maps_report(
    table: pd.DataFrame,
    name: str,
    columns: list[str],
    period: str | None,
    request: Request,
    run: Run,
) -> Report:
    """Each of these columns on the map, as it stands."""
    assert request.boundaries is not None
    understood = table_understood(table, name)
    area = find(table, request.area) if request.area else find(table, "region", "area")
    if request.regions is not None:
        table = _in_regions(table, area, period, request.regions)
    if request.indicators or find_optional(table, "indicator"):
        table = rows_of_indicator(table, ", ".join(request.indicators) or None)
    contents, draft = Contents(run), Draft("Maps")
    for place, column in enumerate(columns):
        mapped = request.boundaries.map(
            table, column, area=area, period=period or find_optional(table, "period")
        )
        draft.add(mapped, f"map-{place + 1}", "map")
        contents.shown.append(mapped)
    contents.add(draft)
    contents.add_boundaries(request.boundaries)
    return contents.report(name, understood, source_notes(table), contents.shown)

"""Moving the areas' estimates together, until they average to a national figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from obsrisk.areas.fitting import Fit
from obsrisk.areas.grid import Grid
from obsrisk.areas.links import Link
from obsrisk.areas.names import places_among
from obsrisk.core.arrays import Array
from obsrisk.core.columns import as_frame, find, find_optional, numbers, refuse, source_notes
from obsrisk.errors import InputError, listed
from obsrisk.notes import Footnote, Note, caution

_LARGE_SHIFT = np.log(1.5)

# Arithmetic


def benchmark_shift(medians: Array, shares: Array, national: float, link: Link) -> float:
    """The constant c for which Σ share × rate(median + c) is the national figure."""
    on_scale = float(link.to_scale(national))
    least, most = on_scale - medians.max() - 1, on_scale - medians.min() + 1
    return optimize.brentq(
        lambda shift: shares @ link.to_rate(medians + shift) - national, least, most, xtol=1e-14
    )


# The user's figures


def shifts_to(fit: Fit, national: Any, shares: Any, notes: list[Note]) -> Array:
    """A shift for each period, which is missing where there is no national figure."""
    grid = fit.grid
    figures = _national_figures(fit, national, notes)
    births = _shares_by_cell(grid, shares, notes)
    medians = fit.posterior.cells.quantile(0.5).reshape(grid.shape)
    shifts = np.full(len(grid.periods), np.nan)
    for period in np.flatnonzero(~np.isnan(figures)):
        own = births[:, period]
        if np.isnan(own).any():
            cells = np.flatnonzero(np.isnan(own)) * len(grid.periods) + period
            raise InputError(
                f"shares has none for {listed(grid.cell_names(cells))}. Give every area's share "
                "of births: they are never taken to be equal."
            )
        if not own.any():
            raise InputError("The shares of a period cannot all be 0.")
        shifts[period] = benchmark_shift(
            medians[:, period], own / own.sum(), figures[period], fit.measure.link
        )
    notes += _shift_notes(grid, shifts, fit.measure.link)
    return shifts


def _as_table(given: Any, key: str, value: str) -> pd.DataFrame:
    """A table as it is. A dict or a Series of values becomes these two columns."""
    if isinstance(given, Mapping | pd.Series) and value not in given:
        given = pd.DataFrame(list(given.items()), columns=[key, value])
    return as_frame(given)


def _national_figures(fit: Fit, given: Any, notes: list[Note]) -> Array:
    """Per birth, for each period."""
    grid, measure = fit.grid, fit.measure
    if isinstance(given, int | float | np.number):
        given = {"estimate": [given]}
    table = _as_table(given, "period", "estimate")
    notes += source_notes(table)
    if measure.indicator and (column := find_optional(table, "indicator")):
        if not (is_ours := table[column] == measure.indicator).any():
            raise InputError(f"national has no rows of {measure.indicator}.")
        table = table[is_ours]
    estimate = numbers(table, "estimate", allow_missing=True) / measure.per
    remedy = f"Give the national figure in the estimates' unit ({measure.unit})."
    is_impossible = (estimate == 0) | (estimate >= 1)
    refuse(table[find(table, "estimate")], is_impossible, "of national is impossible", remedy)

    periods = _periods_of(table, grid)
    if periods is None and len(grid.periods) > 1:
        raise InputError("Give a national figure for each period, as in {2010: 68.9, 2015: 55.1}.")
    by_period = pd.Series(
        estimate, np.repeat(grid.periods, len(table)) if periods is None else periods
    )
    if by_period.index.has_duplicates:
        raise InputError("national has several figures for one period. Pool them first.")
    figures = by_period.reindex(grid.periods).to_numpy()
    if np.isnan(figures).all():
        raise InputError(f"national has no figure for any of the periods {listed(grid.periods)}.")
    return figures


def _periods_of(table: pd.DataFrame, grid: Grid) -> Array | None:
    if grid.period_column is None:
        return None
    column = find_optional(table, grid.period_column, "period")
    return None if column is None else numbers(table, column)


def _shares_by_cell(grid: Grid, given: Any, notes: list[Note]) -> Array:
    """By area and period. One that is given with no period holds in them all."""
    if given is None:
        raise InputError("Give each area's share of births: they are never taken to be equal.")
    table = _as_table(given, "area", "share")
    notes += source_notes(table)
    column = table[find(table, grid.area_column or "area", "area")]
    places = places_among(column, grid.areas, "shares")
    periods = _periods_of(table, grid)
    rows = pd.DataFrame({"area": places, "period": 0 if periods is None else periods})
    refuse(column, rows.duplicated(), "of the shares repeats", "Give each area once a period.")
    rows["share"] = numbers(table, find(table, "share", "births"))
    wide = rows.pivot(index="area", columns="period", values="share")
    wanted = [0] * len(grid.periods) if periods is None else grid.periods
    return wide.reindex(index=range(len(grid.areas)), columns=wanted).to_numpy()


def _shift_notes(grid: Grid, shifts: Array, link: Link) -> list[Note]:
    labels, is_shifted = np.array(grid.period_labels), ~np.isnan(shifts)
    each = ", ".join(
        f"{shift:+.3f}{f' in {label}' if label else ''}"
        for shift, label in zip(shifts[is_shifted], labels[is_shifted], strict=True)
    )
    notes: list[Note] = [
        Footnote(
            f"Benchmarked: every area was shifted on the {link.name} scale, by {each}, so that the "
            "areas average to the national figure, weighted by their shares of its total. That "
            "figure is treated as exact, so its error is not in the limits."
        )
    ]
    if not is_shifted.all():
        notes.append(
            caution(
                f"There is no national figure for {listed(labels[~is_shifted].tolist())}, which "
                "was not shifted. Give one, or do not compare it with the other periods."
            )
        )
    if np.nanmax(np.abs(shifts)) > _LARGE_SHIFT:
        notes.append(
            caution(
                "The national figure is far from the areas' average, by a factor of "
                f"{np.exp(np.nanmax(np.abs(shifts))):.1f}. Check its unit and its period."
            )
        )
    return notes

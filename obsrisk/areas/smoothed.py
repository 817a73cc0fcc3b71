"""The result of smoothing, and its benchmarking to a national figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from obsrisk.areas.display.figures import area_over_time, charts_of
from obsrisk.areas.display.parameters import parameters_of
from obsrisk.areas.display.smoothed import Placed, SmoothedDisplay
from obsrisk.areas.geography.names import places_among
from obsrisk.areas.model.fitting import AreaFit
from obsrisk.areas.model.grid import AreaPeriods
from obsrisk.areas.model.scales import Link
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.groups import place_of_level
from obsrisk.core.handle import Handle, behind
from obsrisk.core.result import Charts, Presentation, Result, presentation_of, tidy_table_of
from obsrisk.core.user_table import as_frame, source_notes
from obsrisk.errors import InputError, listed
from obsrisk.notes import ColumnKey, Footnote, Harm, Note, caution
from obsrisk.plots.style import Axes
from obsrisk.wording import Wording

_LARGE_SHIFT = np.log(1.5)
_MAPS = ("map", "latest", "uncertainty", "target")
_COLUMNS = ColumnKey(
    "estimate is the posterior median, and se its posterior deviation. above_target is the chance "
    "that the true rate is above the target. A cell without has_data is predicted."
)


# Arithmetic


def benchmark_shift(medians: Array, shares: Array, national: float, link: Link) -> float:
    """The constant c for which Σ share × rate(median + c) is the national figure."""
    on_scale = float(link.to_scale(national))
    least, most = on_scale - medians.max() - 1, on_scale - medians.min() + 1
    return optimize.brentq(
        lambda shift: shares @ link.to_rate(medians + shift) - national, least, most, xtol=1e-14
    )


# The user's figures


def shifts_to(fit: AreaFit, national: Any, shares: Any, notes: list[Note]) -> Array:
    """A shift for each period, which is missing where there is no national figure."""
    grid = fit.grid
    figures = _national_figures(fit, national, notes)
    births = _shares_by_cell(grid, shares, notes)
    medians = fit.cells.quantile(0.5).reshape(grid.shape)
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
    is_carried = np.zeros(len(shifts), dtype=bool)
    if fit.with_projection is not None and not np.isnan(shifts[fit.latest]):
        is_carried = np.isnan(shifts) & (np.arange(len(shifts)) > fit.latest)
    notes += _shift_notes(grid, shifts, is_carried, fit.measure.link)
    return np.where(is_carried, shifts[fit.latest], shifts)


def _as_table(given: Any, key: str, value: str) -> pd.DataFrame:
    """A table as it is. A dict or a Series of values becomes these two columns."""
    if isinstance(given, Mapping | pd.Series) and value not in given:
        given = pd.DataFrame(list(given.items()), columns=[key, value])
    return as_frame(given)


def _national_figures(fit: AreaFit, given: Any, notes: list[Note]) -> Array:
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


def _periods_of(table: pd.DataFrame, grid: AreaPeriods) -> Array | None:
    if grid.period_column is None:
        return None
    column = find_optional(table, grid.period_column, "period")
    return None if column is None else numbers(table, column)


def _shares_by_cell(grid: AreaPeriods, given: Any, notes: list[Note]) -> Array:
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


def _shift_notes(grid: AreaPeriods, shifts: Array, is_carried: Array, link: Link) -> list[Note]:
    labels, is_shifted = np.array(grid.period_labels), ~np.isnan(shifts)
    each = ", ".join(
        f"{shift:+.3f}{f' in {label}' if label else ''}"
        for shift, label in zip(shifts[is_shifted], labels[is_shifted], strict=True)
    )
    notes: list[Note] = [
        Footnote(
            f"Benchmarked: every area was shifted on the {link.name} scale, by {each}, so that the "
            "areas average to the national figure, weighted by their shares of its total. That "
            "figure is treated as exact, so its standard error is not in the credible intervals."
        )
    ]
    if is_carried.any():
        notes.append(Footnote("The projections go on from the benchmarked rates."))
    if (is_left := ~is_shifted & ~is_carried).any():
        notes.append(
            caution(
                f"There is no national figure for {listed(labels[is_left].tolist())}, which "
                "was not shifted and cannot be compared with the other periods.",
                advice="Give one.",
            )
        )
    if np.nanmax(np.abs(shifts)) > _LARGE_SHIFT:
        notes.append(
            caution(
                "The national figure is far from the areas' average, by a factor of "
                f"{np.exp(np.nanmax(np.abs(shifts))):.1f}.",
                advice="Check its unit and its period.",
                harm=Harm.MEANING,
            )
        )
    return notes


@dataclass(frozen=True, eq=False)
class Smoothing:
    """All that a result is made from, which is kept so that it can be benchmarked."""

    title: str
    fit: AreaFit
    notes: Sequence[Note]
    target: float | None
    confidence: float
    placed: Placed | None
    wording: Wording
    more_columns: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SmoothedAreas(Result, Handle[SmoothedDisplay]):
    """A row for each area and period, with its direct and its smoothed estimate."""

    _smoothing: Smoothing
    _display: SmoothedDisplay

    @cached_property
    def parameters(self) -> Result:
        """Each ``parameter`` of the model, with its median, ``estimate``, and credible interval."""
        smoothing = self._smoothing
        return parameters_of(smoothing.fit, smoothing.notes, smoothing.confidence)

    def benchmark(self, national: Any, shares: Any) -> SmoothedAreas:
        """Shift each period's estimates, so that they average to a national figure.

        Parameters
        ----------
        national : float, dict, DataFrame or Result
            One figure, or one for each period, in the estimates' unit. A table, such as that of
            ``areas.trend``, has the columns ``period`` and ``estimate``.
        shares : dict or DataFrame
            Each area's share of births, or of whatever the indicator divides by. Counts serve as
            well. A table has the areas, ``share`` and, if shares change, ``period``.

        Returns
        -------
        SmoothedAreas
            With credible intervals and chances moved too, and with the column ``shift``, on the
            model's scale.

        Examples
        --------
        >>> table = {"region": list("ABC"), "estimate": [40, 55, 80], "se": [6, 7, 9]}
        >>> fit = ob.areas.smooth(table).benchmark(60, {"A": 0.5, "B": 0.25, "C": 0.25})
        >>> round(float(fit.table["estimate"] @ [0.5, 0.25, 0.25]), 6)
        60.0
        """
        notes = list(self._smoothing.notes)
        shifts = shifts_to(self._smoothing.fit, national, shares, notes)
        return present(replace(self._smoothing, wording=self._presentation.wording), shifts, notes)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: str | None = None,
        period: float | None = None,
        area: str | None = None,
        shared_scale: bool = False,
    ) -> Axes:
        """Draw the result.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, on a new figure.
        kind : {"map", "latest", "uncertainty", "target", "direct", "trend"}, optional
            A map of the estimates, in every period or in the latest with data; one of their
            intervals' widths, or of the chance of being above the target; direct beside smoothed
            estimates; or each area's line over time.
        period : int, optional
            Draw only this one. Its map has the areas' names, and a colour scale of its own.
        area : str, optional
            Draw only this one's line over time, with its interval and its direct estimates.
        shared_scale : bool
            Give the map of one period the colour scale of them all.

        Returns
        -------
        Axes

        Examples
        --------
        >>> table = {"region": list("ABC"), "estimate": [40, 55, 80], "se": [6, 7, 9]}
        >>> ob.areas.smooth(table).plot(kind="direct").get_xlabel()
        'Estimate (per 1,000)'
        """
        if kind in _MAPS and self._display.placed is None:
            raise InputError("A map needs boundaries, from areas.read_boundaries, as neighbours=.")
        if kind == "target" and self._display.target is None:
            raise InputError("This indicator has no target of its own. Give one with target=.")
        display, place = replace(self._display, has_shared_scale=shared_scale), None
        if area is not None:
            if period is not None or kind not in (None, "trend") or display.grid.shape[1] == 1:
                raise InputError("area= is for the line over time, which needs several periods.")
            chosen = place_of_level("area", list(display.grid.areas), str(area))
            return self._drawing({"trend": partial(area_over_time, display, chosen)}, ax)
        if period is not None:
            if display.grid.period_column is None:
                raise InputError("These estimates have no periods to choose from.")
            place = place_of_level("period", display.grid.periods.tolist(), period)
        return self._drawing(charts_of(display, place), ax, kind)

    def _drawing(self, charts: Charts, ax: Axes | None, kind: str | None = None) -> Axes:
        presentation = replace(self._presentation, charts=charts)
        return Result.plot(replace(self, _presentation=presentation), ax, kind=kind)

    def _behind(self) -> SmoothedDisplay:
        return self._display


def in_period(result: SmoothedAreas, place: int) -> Result:
    """The rows of one period, with its maps."""
    display, presentation = behind(result), presentation_of(result)
    table = tidy_table_of(result).loc[display.in_period(place).index].reset_index(drop=True)
    when = display.grid.periods_in_words[place]
    return Result(
        title=", ".join(filter(None, [result.title, when])),
        notes=result.notes,
        _table=table,
        _presentation=replace(
            presentation, charts=charts_of(display, place), tabulate=partial(display.plan, place)
        ),
    )


def present(
    smoothing: Smoothing, shifts: Array | None = None, notes: Sequence[Note] | None = None
) -> SmoothedAreas:
    """Benchmarking gives ``shifts``, one for each period, and the ``notes`` with its own added."""
    fit, grid = smoothing.fit, smoothing.fit.grid
    cells, more = fit.cells, dict(smoothing.more_columns)
    if shifts is not None:
        more["shift"] = np.tile(shifts, len(grid.areas))
        cells = cells.shifted(np.nan_to_num(more["shift"]))
    table = fit.table(cells, smoothing.target, smoothing.confidence).assign(**more)
    display = SmoothedDisplay(
        table,
        grid,
        fit.measure,
        smoothing.target,
        smoothing.confidence,
        smoothing.placed,
        fit.latest,
    )
    own_names = {"area": grid.area_column, "period": grid.period_column}
    return SmoothedAreas(
        title=smoothing.title if shifts is None else f"{smoothing.title}, benchmarked",
        notes=[*(smoothing.notes if notes is None else notes), _COLUMNS],
        _table=with_own_names(table, own_names, fit.measure.indicator),
        _presentation=Presentation(
            charts_of(display), partial(display.plan, None), smoothing.wording
        ),
        _smoothing=smoothing,
        _display=display,
    )


def with_own_names(
    table: pd.DataFrame, own_names: Mapping[str, str | None], indicator: str
) -> pd.DataFrame:
    """Each key also under the user's name for it, so that the table merges with theirs."""
    table = table.copy()
    if indicator:
        table.insert(table.columns.get_loc("direct"), "indicator", indicator)
    for ours, theirs in own_names.items():
        if theirs is not None and theirs not in table:
            table[theirs] = table[ours]
    return table

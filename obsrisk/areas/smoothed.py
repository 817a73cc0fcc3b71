"""The result of smoothing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from obsrisk.areas.benchmarking import shifts_to
from obsrisk.areas.display import Display, Placed
from obsrisk.areas.figures import charts_of
from obsrisk.areas.fitting import Fit
from obsrisk.areas.parameters import parameters_of
from obsrisk.core.arrays import Array
from obsrisk.core.groups import place_of_level
from obsrisk.core.handle import Handle, behind
from obsrisk.core.result import Presentation, Result, presentation_of, tidy_table_of
from obsrisk.errors import InputError
from obsrisk.notes import ColumnKey, Note
from obsrisk.wording import Wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAPS = ("map", "latest", "uncertainty", "target")
_COLUMNS = ColumnKey(
    "estimate is the posterior median, and se its posterior deviation. above_target is the chance "
    "that the true rate is above the target. A cell without has_data is predicted."
)


@dataclass(frozen=True, eq=False)
class Smoothing:
    """All that a result is made from, which is kept so that it can be benchmarked."""

    title: str
    fit: Fit
    notes: Sequence[Note]
    target: float | None
    confidence: float
    placed: Placed | None
    wording: Wording
    more_columns: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SmoothedAreas(Result, Handle[Display]):
    """A row for each area and period, with its direct and its smoothed estimate."""

    _smoothing: Smoothing
    _display: Display

    @cached_property
    def parameters(self) -> Result:
        """Each ``parameter`` of the model, with its median, ``estimate``, and its limits."""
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
            With limits and chances moved too, and with the column ``shift``, on the model's scale.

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
        self, ax: Axes | None = None, *, kind: str | None = None, period: float | None = None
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
            Draw only this one, on the scale of them all. Its map has the areas' names.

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
        if period is None:
            return Result.plot(self, ax, kind=kind)
        if self._display.grid.period_column is None:
            raise InputError("These estimates have no periods to choose from.")
        place = place_of_level("period", self._display.grid.periods.tolist(), period)
        return in_period(self, place).plot(ax, kind=kind)

    def _behind(self) -> Display:
        return self._display


def in_period(result: SmoothedAreas, place: int) -> Result:
    """The rows of one period, with maps on the scale of them all."""
    display, presentation = behind(result), presentation_of(result)
    table = tidy_table_of(result).loc[display.in_period(place).index].reset_index(drop=True)
    when = display.grid.period_labels[place]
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
    cells, more = fit.posterior.cells, dict(smoothing.more_columns)
    if shifts is not None:
        more["shift"] = np.tile(shifts, len(grid.areas))
        cells = cells.shifted(np.nan_to_num(more["shift"]))
    table = fit.table(cells, smoothing.target, smoothing.confidence).assign(**more)
    display = Display(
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

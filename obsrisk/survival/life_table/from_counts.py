"""The actuarial life table from published counts."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers, refuse
from obsrisk.core.groups import grouping_columns, split
from obsrisk.core.options import Names, as_breaks
from obsrisk.core.round_off import snap
from obsrisk.core.units import TimeUnit, read_unit, time_unit
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Harm, Note, caution
from obsrisk.survival.life_table.counts import IntervalCounts
from obsrisk.survival.life_table.curve import ActuarialCurve, exposed_of
from obsrisk.survival.life_table.life_table import LifeTable, present_life_table

_ROUNDING_ERROR = 1e-6


def life_table_from_counts(
    counts: pd.DataFrame,
    *,
    unit: TimeUnit | None = None,
    by: Names = None,
    confidence: float = 0.95,
) -> LifeTable:
    """The actuarial life table, from counts by interval.

    Parameters
    ----------
    counts : DataFrame
        Columns ``start end entering deaths withdrawn``, and optionally ``late_entries``, who count
        half unless ``exposed`` is given too. A blank last ``end`` is an open interval.
    unit : {"month", "hour", "day", "week", "year"}, optional
        The unit of time. By default that of a ``unit`` column, and otherwise "month".
    by : str or list of str, optional
        Columns of groups, each with a table of its own.
    confidence : float
        The confidence level.

    Returns
    -------
    LifeTable
        With the columns of ``life_table``: ``start``, ``end``, the counts, ``exposed``, ``q``,
        ``survival``, ``hazard``, ``density`` and ``median_residual``, and their standard errors.

    References
    ----------
    The Ghana thesis, Tables 4.2 to 4.6, and R's ``KMsurv::lifetab``.

    Examples
    --------
    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-foetal"), unit="month")
    >>> round(table.survival(9), 5)
    0.84251
    """
    counts = as_frame(counts)
    notes = source_notes(counts)
    curves = []
    for labels, rows in split(counts, grouping_columns(counts, by), notes):
        group = counts.iloc[rows]
        group = group.iloc[np.argsort(numbers(group, "start"), kind="stable")]
        curves.append((labels, ActuarialCurve(_read_breaks(group), _read_counts(group, notes))))
    unit = _read_unit(counts, unit, notes)
    return present_life_table(
        curves, unit=unit, notes=notes, confidence=confidence, wording=source_wording(counts)
    )


def _read_breaks(group: pd.DataFrame) -> Array:
    starts = numbers(group, "start")
    column = group[find(group, "end")]
    finite = column.to_frame().mask(column == np.inf)
    ends = np.nan_to_num(numbers(finite, column.name, allow_missing=True), nan=np.inf)
    leaves_gap = np.append(snap(ends[:-1], starts) != starts[1:], False)
    remedy = "Each interval ends where the next starts. Name the column of groups with by=."
    refuse(column, leaves_gap, "is not the next start", remedy)
    return as_breaks([*starts, ends[-1]], "The intervals")


def _read_counts(group: pd.DataFrame, notes: list[Note]) -> IntervalCounts:
    """The counts, which must balance from each row to the next."""
    column = group[find(group, "entering")]
    entering = numbers(group, "entering")
    deaths = numbers(group, find(group, "deaths", "events"))
    withdrawn = numbers(group, find(group, "withdrawn", "censored"))
    late_entries = np.zeros(len(group))
    if find_optional(group, "late_entries"):
        late_entries = numbers(group, "late_entries")

    remaining = entering + late_entries - deaths - withdrawn
    balances = np.isclose(remaining[:-1], entering[1:], rtol=1e-12, atol=_ROUNDING_ERROR)
    remedy = "The counts must balance: entering, less deaths and withdrawn, enter the next row."
    refuse(column, remaining < -_ROUNDING_ERROR, "is less than deaths plus withdrawn", remedy)
    refuse(column, np.append(False, ~balances), "does not balance with the row before", remedy)
    if not (entering + late_entries).any():
        raise InputError(f"Column {column.name!r} is 0 in every row, so nobody is at risk.")
    if (np.array([entering, deaths, withdrawn]) % 1).any():
        notes.append(
            caution(
                "Some counts are fractions. If they are weighted, the standard errors are wrong.",
                advice="In that case give the records and their design to life_table.",
                harm=Harm.INTERVAL,
            )
        )
    counts = IntervalCounts(entering, deaths, withdrawn, late_entries)
    if late_entries.any() and find_optional(group, "exposed"):
        notes.append(Assumption("With late entries, the exposed are those of the column given."))
        return counts._replace(timing=numbers(group, "exposed") - exposed_of(counts))
    return counts


def _read_unit(counts: pd.DataFrame, given: str | None, notes: list[Note]) -> TimeUnit:
    """The unit that was given or else that of the ``unit`` column, which must agree."""
    column = find_optional(counts, "unit")
    stated = {time_unit(unit) for unit in counts[column].dropna().unique()} if column else set()
    unit = read_unit(given or min(stated, default=None), [], notes)
    if stated - {unit}:
        raise InputError(
            f"Column {column!r} says {' and '.join(sorted(stated))}, not {unit} alone."
        )
    return unit

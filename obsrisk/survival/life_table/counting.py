"""One group's records, counted in a life table's intervals and in finer cells."""

from dataclasses import replace

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import snap, tolerance
from obsrisk.survival.life_table.counts import (
    IntervalCounts,
    count_intervals,
    count_unweighted,
    merge_cells,
    share_replaced,
)
from obsrisk.survival.life_table.curve import ActuarialCurve, exposed_of
from obsrisk.survival.life_table.finer import FinerCounts, finer_breaks, unit_cells


def count_records(records: Records, breaks: Array) -> ActuarialCurve:
    """A time that misses a break only by round-off is on it."""
    if records.is_weighted or records.entry is not None or records.has_design:
        curve = _count_any(records, breaks)
    else:
        curve = _count_plain(records, breaks)
    counts = curve.counts
    if not (counts.withdrawn.any() or counts.late_entries.any()):
        return replace(curve, cells=None)  # with nobody half exposed, any breaks are exact
    if records.observed_fractions is not None:
        return replace(curve, cells=unit_cells(records, breaks))
    return curve


def _count_plain(records: Records, breaks: Array) -> ActuarialCurve:
    """With no weights or late entry, the cells are counted once and then added up."""
    fine = breaks if records.observed_fractions else finer_breaks(breaks)
    firsts = np.searchsorted(fine, breaks)
    lowered = fine - tolerance(fine, records.time)
    lowered[firsts] = breaks - tolerance(breaks, records.time)
    lowered = np.maximum(np.minimum.accumulate(lowered[::-1])[::-1], 0)  # still in rising order
    in_cells = count_unweighted(records.time, records.event, lowered)
    return ActuarialCurve(breaks, merge_cells(in_cells, firsts[:-1]), cells=_cells(fine, in_cells))


def _count_any(records: Records, breaks: Array) -> ActuarialCurve:
    cells = None
    if records.observed_fractions is None:
        fine = finer_breaks(breaks)
        cells = _cells(fine, count_intervals(_snapped(records, fine), fine))
    elif records.entry is not None:
        records = records.in_exact_time()
    records = _snapped(records, breaks)
    return ActuarialCurve(
        breaks,
        count_intervals(records, breaks),
        survey_records=records if records.has_design else None,
        has_replacements=bool(share_replaced(records, breaks).any()),
        effective_people_per_weight=records.effective_people_per_weight,
        cells=cells,
    )


def _snapped(records: Records, breaks: Array) -> Records:
    entry = None if records.entry is None else snap(records.entry, breaks)
    return replace(records, time=snap(records.time, breaks), entry=entry)


def _cells(breaks: Array, counts: IntervalCounts) -> FinerCounts:
    return FinerCounts(breaks, counts.deaths, np.maximum(exposed_of(counts), counts.deaths))

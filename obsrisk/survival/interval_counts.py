"""Counting who enters, dies in and is withdrawn from each interval [start, end)."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, sum_from_end
from obsrisk.core.records import Records


class IntervalCounts(NamedTuple):
    entering: Array
    deaths: Array
    withdrawn: Array
    late_entries: Array


class Movement(IntEnum):
    """The ways out of observation, and into it."""

    DEATH = 0
    WITHDRAWAL = 1
    LATE_ENTRY = 2  # within an interval
    ENTRY_AT_START = 3  # exactly on its first break


def count_intervals(records: Records, breaks: Array) -> IntervalCounts:
    """Weighted counts, for records of any kind."""
    totals = (records.weight @ movements(records, breaks)).reshape(len(Movement), -1)
    deaths, withdrawn, late, at_start = totals
    # Those entering are those who leave then or later, less those who have yet to come in.
    # Summing from the far end gives an exact 0 once everyone has left.
    entering = sum_from_end(deaths + withdrawn - late - at_start) + at_start
    rounding_error = 1e-12 * np.abs(totals).max()
    entering = np.where(entering > rounding_error, entering, 0)
    late = np.where(late > rounding_error, late, 0)
    in_table = slice(1, -1)
    return IntervalCounts(entering[in_table], deaths[in_table], withdrawn[in_table], late[in_table])


def movements(records: Records, breaks: Array) -> sparse.csr_matrix:
    """A matrix that marks each record's way in and its way out.

    Each kind of movement has a column for every place: before the table, each interval, and
    after it. A row that the same person's next row continues does not leave. Instead it cancels
    that row's entry, with a mark of −1.
    """
    places = len(breaks) + 1

    def column_of_entry(times: Array) -> Array:
        place = np.searchsorted(breaks, times, side="right")
        on_break = times == breaks[place - 1]
        return places * np.where(on_break, Movement.ENTRY_AT_START, Movement.LATE_ENTRY) + place

    way_in = column_of_entry(records.entry_or_zero)
    exit_place = np.searchsorted(breaks, records.time, side="right")
    way_out = places * np.where(records.event, Movement.DEATH, Movement.WITHDRAWAL) + exit_place
    way_out[records.continues] = column_of_entry(records.time[records.continues])

    rows = len(records)
    columns = np.column_stack([way_in, way_out]).ravel()
    marks = np.column_stack([np.ones(rows), np.where(records.continues, -1.0, 1.0)]).ravel()
    two_to_a_row = 2 * np.arange(rows + 1)
    return sparse.csr_matrix((marks, columns, two_to_a_row), shape=(rows, len(Movement) * places))

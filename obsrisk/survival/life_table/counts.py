"""Counting who enters, dies in and is withdrawn from each interval [start, end)."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.records.records import Records


class IntervalCounts(NamedTuple):
    entering: Array
    deaths: Array
    withdrawn: Array
    late_entries: Array
    timing: Array | None = None  # what times of entry and exit add to half exposure, if they count


class Movement(IntEnum):
    """The ways out of observation, and into it."""

    DEATH = 0
    WITHDRAWAL = 1
    LATE_ENTRY = 2  # within an interval
    ENTRY_AT_START = 3  # exactly on its first break
    TIMING = 4  # no movement, but how far past the interval's middle they came


def count_intervals(records: Records, breaks: Array) -> IntervalCounts:
    """Weighted counts, for records of any kind."""
    size = len(Movement) * (len(breaks) + 1)
    totals = np.zeros(size)
    for column, mark in zip(*_columns_and_marks(records, breaks), strict=True):
        totals += np.bincount(column, records.weight * mark, size)
    deaths, withdrawn, late, at_start, timing = np.split(totals, len(Movement))
    # Those entering are those who leave then or later, less those who have yet to come in.
    # Summing from the far end gives an exact 0 once everyone has left.
    entering = sum_from_end(deaths + withdrawn - late - at_start) + at_start
    rounding_error = 1e-12 * np.abs(totals).max()
    entering = np.where(entering > rounding_error, entering, 0)
    late = np.where(late > rounding_error, late, 0)
    in_table = slice(1, -1)
    counts = IntervalCounts(*(total[in_table] for total in (entering, deaths, withdrawn, late)))
    return counts._replace(timing=timing[in_table]) if timing.any() else counts


def count_unweighted(time: Array, died: Array, breaks: Array) -> IntervalCounts:
    """The intervals' counts for records with no weights and no late entry, from two histograms."""
    edges = np.concatenate([[-np.inf], breaks, [np.inf]])
    leaving, deaths = (np.histogram(times, edges)[0].astype(float) for times in (time, time[died]))
    counts = (sum_from_end(leaving), deaths, leaving - deaths, np.zeros(len(deaths)))
    return IntervalCounts(*(count[1:-1] for count in counts))


def merge_cells(counts: IntervalCounts, firsts: Array) -> IntervalCounts:
    """The counts in wider intervals, each of which starts at one of the cells ``firsts``."""
    deaths, withdrawn, late = (np.add.reduceat(count, firsts) for count in counts[1:4])
    return IntervalCounts(counts.entering[firsts], deaths, withdrawn, late)


def movements(records: Records, breaks: Array) -> sparse.csr_matrix:
    """A matrix that marks each record's way in and its way out.

    Each kind of movement has a column for every place: before the table, each interval, and
    after it. A row that the same person's next row continues does not leave, and nor does one
    that is replaced. Instead it cancels the other's entry, with a mark of −1.
    """
    columns, marks = _columns_and_marks(records, breaks)
    row_starts = len(marks) * np.arange(len(records) + 1)
    cells = (np.column_stack(marks).ravel(), np.column_stack(columns).ravel(), row_starts)
    matrix = sparse.csr_matrix(cells, shape=(len(records), len(Movement) * (len(breaks) + 1)))
    matrix.eliminate_zeros()
    return matrix


def _columns_and_marks(records: Records, breaks: Array) -> tuple[list[Array], list[Array]]:
    """The cells of ``movements``. Each pair of arrays puts one mark in every record's row."""
    places = len(breaks) + 1

    def column_of_entry(times: Array) -> Array:
        place = np.searchsorted(breaks, times, side="right")
        on_break = times == breaks[place - 1]
        return places * np.where(on_break, Movement.ENTRY_AT_START, Movement.LATE_ENTRY) + place

    if records.entry is None:  # everyone comes in at 0
        way_in = column_of_entry(np.zeros(1)).repeat(len(records))
    else:
        way_in = column_of_entry(records.entry)
    exit_place = np.searchsorted(breaks, records.time, side="right")
    way_out = places * np.where(records.event, Movement.DEATH, Movement.WITHDRAWAL) + exit_place
    goes_on = records.continues + share_replaced(records, breaks)

    columns = [way_in, way_out]
    marks = [np.ones(len(records)), 1 - goes_on]
    if goes_on.any():
        columns.append(column_of_entry(records.time))
        marks.append(-goes_on)

    if records.mean_delay is not None:
        entry_place = way_in % places
        widths = np.concatenate([[np.inf], np.diff(breaks), [np.inf]])
        columns.append(places * Movement.TIMING + entry_place)
        marks.append(-records.mean_delay / widths[entry_place])
    if (is_timed := has_late_entry(records, breaks)).any():
        kind_of_entry, entry_place = np.divmod(way_in, places)
        enters_within = kind_of_entry == Movement.LATE_ENTRY
        # On a break, a row that goes on has cancelled the next one's entry, and so has no exit.
        leaves = np.where(records.time == breaks[exit_place - 1], 1 - goes_on, 1)
        columns += [places * Movement.TIMING + place for place in (entry_place, exit_place)]
        marks += [
            -past_middle(records.entry_or_zero, breaks) * is_timed[entry_place] * enters_within,
            past_middle(records.time, breaks) * is_timed[exit_place] * leaves,
        ]
    return columns, marks


def past_middle(times: Array, breaks: Array) -> Array:
    """How far past the middle of its interval each time is, as a share of the width.

    Half exposure puts every entry and exit at the middle. Adding this for exits, and taking it
    away for entries, makes the exposed the time lived / the width + deaths / 2.
    """
    interval = np.clip(np.searchsorted(breaks, times, side="right") - 1, 0, len(breaks) - 2)
    return (times - breaks[interval]) / np.diff(breaks)[interval] - 0.5


def has_late_entry(records: Records, breaks: Array) -> Array:
    """For each place, whether it is a closed interval that somebody enters after its start.

    An entry does not count if a row ends alive at that same time, since it may be a mere cut.
    """
    is_entered = np.zeros(len(breaks) + 1, dtype=bool)
    if records.entry is None:
        return is_entered
    times, moment = np.unique(np.append(records.entry, records.time), return_inverse=True)
    joining = np.bincount(moment, np.append(records.people, -records.people * ~records.event))
    entries = times[(joining > 0) & ~np.isin(times, breaks)]
    is_entered[np.searchsorted(breaks, entries, side="right")] = True
    return is_entered & np.concatenate([[False], np.isfinite(breaks[1:]), [False]])


def share_replaced(records: Records, breaks: Array) -> Array:
    """For each row that ends alive on a break, the share whose place others take by entering there.

    Whoever they are, one person is observed in the next interval, and not one and a half. So it
    cannot matter whether such rows are one person's, which the data may not say. They must be in
    the same cluster, with the same sampling weight.
    """
    replaced = np.zeros(len(records))
    if records.entry is None:
        return replaced
    leaves_alive = ~records.event & ~records.continues & (records.time > records.entry)
    ends = leaves_alive & np.isin(records.time, breaks)
    starts = ~records.is_continuation & np.isin(records.entry, records.time[ends])
    weight = np.ones(len(records)) if records.sampling_weight is None else records.sampling_weight
    cluster = np.zeros(len(records)) if records.clusters is None else records.clusters.of_row

    # A meeting is one break, weight and cluster. At each, the people who end and start are counted.
    at_exit = np.column_stack([records.time, weight, cluster])
    at_entry = np.column_stack([records.entry, weight, cluster])
    meetings = np.vstack([at_exit[ends], at_entry[starts]])
    distinct, meeting = np.unique(meetings, axis=0, return_inverse=True)
    of_ends, of_starts = np.split(meeting.ravel(), [ends.sum()])
    ending = np.bincount(of_ends, records.people[ends], len(distinct))
    starting = np.bincount(of_starts, records.people[starts], len(distinct))
    replaced[ends] = np.minimum(ratio(starting, ending, otherwise=0), 1)[of_ends]
    return replaced

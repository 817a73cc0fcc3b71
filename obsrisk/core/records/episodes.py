"""Start-stop rows. Cutting a person's follow-up into several must not change a result."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.records.records import Records, successive_rows
from obsrisk.notes import Assumption, Note, caution

_SUBJECT_HINT = "subject= (--subject)"
_FEWEST_AT_CUTS = 2
_FEWEST_MEETINGS = 3

Links = tuple[Array, Array]  # rows, and the row that follows each


def rejoin(records: Records, frame: pd.DataFrame) -> tuple[Records, Array]:
    """One record for each run of a person's rows that are alike in ``frame``, and its last row."""
    rows = np.arange(len(records))
    if records.subject is None or records.entry is None:
        return records, rows
    row, next_row = records.row_and_next
    cluster = records.clusters.of_row if records.clusters else rows * 0
    kind = _kinds([*_columns(frame), records.people, records.weight, cluster])
    joins = records.continues[row] & (kind[row] == kind[next_row])
    is_last = ~np.isin(rows, row[joins])
    first_row = _first_rows(len(records), (row[joins], next_row[joins]))[is_last]

    entry = records.entry[first_row]
    joined = replace(records.take(rows[is_last]), entry=entry if entry.any() else None)
    return joined, rows[is_last]


def infer_subjects(
    records: Records, others: pd.DataFrame, fixed: Sequence[str], notes: list[Note]
) -> Array | None:
    """Each row's person, if the rows show that they were cut and the user has named no subject.

    ``others`` are the columns that are not times or outcomes, and a person's rows must agree in
    those that are ``fixed``.
    """
    assert records.entry is not None
    ends_alive = ~records.event & (records.time > records.entry)
    ends = np.flatnonzero(ends_alive & np.isin(records.time, records.entry))
    starts = np.flatnonzero(np.isin(records.entry, records.time[ends]))
    if not len(ends):
        return None
    links = _links_by_identity(records, others, ends, starts)
    links = links or _links_by_pattern(records, others, fixed, ends, starts)
    if links is None:
        notes.append(
            _unlinked_note(records, len(starts), _may_all_be_cuts(records, others, ends, starts))
        )
        return None
    notes.append(
        Assumption(
            f"{len(links[0]):,} rows start just where another ends alive, and were read as the "
            "same person's next row.",
            advice=f"Name the column of persons with {_SUBJECT_HINT}.",
        )
    )
    return pd.factorize(_first_rows(len(records), links))[0]


def _links_by_identity(
    records: Records, others: pd.DataFrame, ends: Array, starts: Array
) -> Links | None:
    """The other columns may tell people apart: then rows that are alike never overlap."""
    kind = _kinds([np.zeros(len(records)), *_columns(others)])
    row, next_row = successive_rows(kind, records.entry_or_zero, records.time)
    if (records.entry_or_zero[next_row] < records.time[row]).any():
        return None
    links = _match(records, kind, ends, starts)
    return links if len(links[0]) else None


def _links_by_pattern(
    records: Records, others: pd.DataFrame, fixed: Sequence[str], ends: Array, starts: Array
) -> Links | None:
    """Rows were cut if nobody passes those times, or if entries and exits there nearly pair off."""
    entry, time = records.entry_or_zero, records.time
    kind = _kinds([np.zeros(len(records)), *_columns(others[list(fixed)])])
    row, _ = _match(records, kind, ends, starts)
    every_entry_is_met = len(row) == (entry > entry.min()).sum()
    if not (every_entry_is_met and len(row) >= max(_FEWEST_MEETINGS, len(ends) / 2)):
        ends = ends[_passing(entry, time, at=time[ends]) == 0]
        row, _ = _match(records, kind, ends, starts)
        if len(row) < _FEWEST_AT_CUTS:
            return None
    # A column that costs no link is one that stays the same in a person, so it picks who is who.
    for column in _columns(others):
        finer = _kinds([kind, column])
        if len(_match(records, finer, ends, starts)[0]) == len(row):
            kind = finer
    return _match(records, kind, ends, starts)


def _passing(entry: Array, time: Array, at: Array) -> Array:
    """How many rows start before each of these times and end after it."""
    has_length = time > entry
    started = np.searchsorted(np.sort(entry[has_length]), at, side="left")
    ended = np.searchsorted(np.sort(time[has_length]), at, side="right")
    return started - ended


def _match(records: Records, kind: Array, ends: Array, starts: Array) -> Links:
    """Pair rows that end with rows of the same kind that start then, in the order of the data."""

    def side(rows: Array, times: Array) -> pd.DataFrame:
        keys = pd.DataFrame({"kind": kind[rows], "time": times[rows]})
        return keys.assign(turn=keys.groupby(["kind", "time"]).cumcount(), row=rows)

    ending, starting = side(ends, records.time), side(starts, records.entry_or_zero)
    pairs = ending.merge(starting, on=["kind", "time", "turn"], suffixes=("", "_next"))
    return pairs["row"].to_numpy(), pairs["row_next"].to_numpy()


def _first_rows(count: int, links: Links) -> Array:
    """For each row, the first of the chain that it is in."""
    row, next_row = links
    first = np.arange(count)
    first[next_row] = row
    while (first[first] != first).any():
        first = first[first]
    return first


def _columns(frame: pd.DataFrame) -> list[pd.Series]:
    return [column for _, column in frame.items()]


def _kinds(columns: Sequence[Array | pd.Series]) -> Array:
    """A number for each row, the same where rows agree in every column."""
    kind = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        try:
            codes, found = pd.factorize(column, use_na_sentinel=False)
        except TypeError:  # cells such as lists, which cannot be compared
            continue
        kind, _ = pd.factorize(kind * len(found) + codes)
    return kind


def _may_all_be_cuts(records: Records, others: pd.DataFrame, ends: Array, starts: Array) -> bool:
    """Whether each late entry has an exit of its own, and no column tells all the rows apart."""
    entry = records.entry_or_zero
    met, _ = _match(records, np.zeros(len(records)), ends, starts)
    has_ids = any(_kinds([column]).max() + 1 == len(records) for column in _columns(others))
    return len(met) == (entry > entry.min()).sum() and not has_ids


def _unlinked_note(records: Records, count: int, may_all_be_cuts: bool) -> Note:
    said = f"{count:,} rows start at a time when another ends alive, and were read as other people."
    advice = f"If a person has several rows, name the column of persons with {_SUBJECT_HINT}."
    if records.completed and may_all_be_cuts:
        harm = "Anybody who has two of them is counted twice in the unit of the cut."
        return caution(f"{said} {harm}", advice=advice)
    return Assumption(advice=f"{said} {advice}")

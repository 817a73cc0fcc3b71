"""Reading follow-up from the user's columns: times, entries, frequencies and persons."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import DROP_HINT, find, numbers, refuse
from obsrisk.core.records import successive_rows
from obsrisk.core.round_off import snap_to_whole, tie
from obsrisk.core.units import DAYS
from obsrisk.errors import InputError
from obsrisk.files.variables import as_typed
from obsrisk.notes import Assumption, Note


def read_times(
    data: pd.DataFrame, name: str, unit: str, completed: bool, notes: list[Note]
) -> Array:
    column = data[find(data, name)]
    if column.dtype.kind == "m":
        data = _in_units(column, unit, completed, notes).to_frame()
    times = numbers(data, name, if_missing=DROP_HINT)
    if column.dtype == np.float32:
        times = as_typed(times)
    if completed:
        times = snap_to_whole(times)
        remedy = (
            "Completed times are whole. For exact times leave out completed=True (--completed)."
        )
        refuse(column, times != np.floor(times), "has a fraction", remedy)
    return times


def _in_units(durations: pd.Series, unit: str, completed: bool, notes: list[Note]) -> pd.Series:
    if unit in ("month", "year"):
        raise InputError(
            f"Column {durations.name!r} holds durations (Timedelta), which have no calendar "
            f"{unit}s: 365 days would fall short of a birthday. Give unit='day', or build the "
            "cohort from its dates with Cohort.from_dates."
        )
    notes.append(Assumption(f"The durations in column {durations.name!r} were read in {unit}s."))
    times = durations / np.timedelta64(round(24 * DAYS[unit]), "h")
    return np.floor(times) if completed else times


def read_periods(
    data: pd.DataFrame, entry: str, time: str, unit: str, completed: bool, notes: list[Note]
) -> tuple[Array, Array]:
    """Times of entry and of exit, equal where they differ by round-off."""
    exits = read_times(data, time, unit, completed, notes)
    entries = read_times(data, entry, unit, completed, notes)
    (entries, exits), tied = tie(entries, exits)
    notes += tied
    remedy = f"Nobody can enter after leaving; check it against {time!r}."
    refuse(data[find(data, entry)], entries > exits, "is after the exit", remedy)
    instants = ((entries == exits) & (exits > entries.min())).sum()
    if instants and not completed:
        notes.append(
            Assumption(
                f"{instants:,} records enter and leave at one time. A death among them is at "
                "risk at that time alone; the others are never at risk."
            )
        )
    return entries, exits


def read_frequencies(data: pd.DataFrame, name: str) -> Array:
    counts = snap_to_whole(numbers(data, name, if_missing=DROP_HINT))
    remedy = "A frequency counts people; give sampling weights as SurveyDesign(weight=...)."
    refuse(data[find(data, name)], counts % 1 != 0, "has a fraction", remedy)
    return counts


def read_subjects(data: pd.DataFrame, name: str, entries: Array | None, exits: Array) -> Array:
    """Each row's person, numbered from 0. A person's rows must not overlap."""
    column = data[find(data, name)]
    refuse(column, column.isna(), "is missing", DROP_HINT)
    subject, _ = pd.factorize(column)
    if entries is None:
        entries = np.zeros(len(exits))
    row, next_row = successive_rows(subject, entries, exits)
    overlaps = np.zeros(len(exits), dtype=bool)
    overlaps[next_row] = entries[next_row] < exits[row]
    remedy = "Each of a person's rows must start (entry=) where the last one ended, or later."
    refuse(column, overlaps, "has overlapping periods", remedy)
    return subject

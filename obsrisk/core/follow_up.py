"""Reading follow-up from the user's columns: times, entries, frequencies, persons and dates."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import DROP_HINT, find, numbers, refuse
from obsrisk.core.records import successive_rows
from obsrisk.core.units import DAYS
from obsrisk.notes import Assumption, Note

_SECONDS_PER_DAY = 86_400


def read_times(data: pd.DataFrame, name: str, completed: bool) -> Array:
    times = numbers(data, name, if_missing=DROP_HINT)
    if completed:
        remedy = (
            "Completed times are whole. For exact times leave out completed=True (--completed)."
        )
        refuse(data[find(data, name)], times != np.floor(times), "has a fraction", remedy)
    return times


def read_entries(
    data: pd.DataFrame, name: str, time: str, exits: Array, completed: bool, notes: list[Note]
) -> Array:
    """Times of entry, none of which may follow its exit in the column ``time``."""
    entries = read_times(data, name, completed)
    remedy = f"Nobody can enter after leaving; check it against {time!r}."
    refuse(data[find(data, name)], entries > exits, "is after the exit", remedy)
    instants = ((entries == exits) & (exits > 0)).sum()
    if instants and not completed:
        notes.append(
            Assumption(
                f"{instants:,} records enter and leave at one time. A death among them is at "
                "risk at that time alone; the others are never at risk."
            )
        )
    return entries


def read_frequencies(data: pd.DataFrame, name: str) -> Array:
    counts = numbers(data, name, if_missing=DROP_HINT)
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


def time_between(began: pd.Series, ended: pd.Series, unit: str, completed: bool) -> pd.Series:
    """The time between dates. Completed months and years are calendar ones."""
    if completed and unit == "month":
        return completed_months(began, ended)
    if completed and unit == "year":
        return completed_months(began, ended) // 12
    exact = (ended - began).dt.total_seconds() / (_SECONDS_PER_DAY * DAYS[unit])
    return np.floor(exact) if completed else exact


def completed_months(began: pd.Series, ended: pd.Series) -> pd.Series:
    """A month is complete on the same day of the next, or on its last day if it is shorter."""
    months = 12 * (ended.dt.year - began.dt.year) + ended.dt.month - began.dt.month
    last_is_incomplete = (ended.dt.day < began.dt.day) & ~ended.dt.is_month_end
    return months - last_is_incomplete

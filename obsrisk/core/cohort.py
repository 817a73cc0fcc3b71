"""Records of time to an event, checked once for every estimator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import DROP_HINT, Array, Names, find, refuse
from obsrisk.core.design import Clusters, SurveyDesign, sampling_weights
from obsrisk.core.events import event_flags, still_observed
from obsrisk.core.records import Records
from obsrisk.core.units import DAYS, time_unit
from obsrisk.errors import InputError
from obsrisk.files.dates import parse_dates

_CELLS_COPIED = 10**7


class Cohort:
    """People followed until an event or until they were last seen.

    Parameters
    ----------
    data : a DataFrame, which is never changed; past ten million cells it is shared, not copied
    time, event, unit : the columns of time and event, and "hour", "day", "week", "month" or "year"
    design : a ``SurveyDesign``, for weighted estimates and design-based errors
    entry : the time at which observation began, if later than 0
    frequency : how many people each row stands for
    subject : the person, where one has several start-stop rows
    cause : which of several competing outcomes ended the record; ``event`` is then optional
    event_value : the value of ``event`` that means death, if not 1, yes, true or dead
    censored_value : the value of ``cause`` that means no outcome yet, if not 0 or blank
    completed : times are completed units, so that 0 means "in the first month"
    drop_missing : leave out rows with missing values, here and in estimators, and count them

    >>> data = pd.DataFrame({"months": [0, 3, 12, 20], "died": ["yes", "no", "yes", "no"]})
    >>> ob.Cohort(data, time="months", event="died", unit="month")
    Cohort(4 records, 2 events, time in months)
    """

    def __init__(
        self,
        data: pd.DataFrame,
        *,
        time: str,
        event: str | None = None,
        unit: str = "month",
        design: SurveyDesign | None = None,
        entry: str | None = None,
        frequency: str | None = None,
        subject: str | None = None,
        cause: str | None = None,
        event_value: Any = None,
        censored_value: Any = None,
        completed: bool = False,
        drop_missing: bool = False,
    ) -> None:
        data = columns.as_frame(data)
        notes = columns.source_notes(data)
        if not isinstance(design, SurveyDesign | None):
            raise InputError("design must be a SurveyDesign(weight=, cluster=, strata=).")
        if event is None and cause is None:
            raise InputError("Name the column that says who died with event=.")
        named = [time, event, entry, frequency, subject]
        named += design._columns.values() if design else []
        needed = [find(data, name) for name in named if name is not None]
        if drop_missing:
            data = data[columns.complete_rows(data, needed, True, notes)]
        self._data = data = data.copy(deep=data.size <= _CELLS_COPIED)
        self._unit, self._design, self._drop_missing = time_unit(unit), design, drop_missing
        self._cause = None if cause is None else find(data, cause)
        self._censored_value = censored_value

        times = _times(data, time, completed)
        entries = None if entry is None else _times(data, entry, completed)
        if event is None:
            events = ~still_observed(data[self._cause], censored_value)
        else:
            events = event_flags(data, event, event_value, notes)
        if entry is not None and entries is not None:
            remedy = f"Nobody can enter after leaving; check it against {time!r}."
            refuse(data[find(data, entry)], entries > times, "is after the exit", remedy)
            if not completed and (instant := ((entries == times) & (times > 0)).sum()):
                notes.append(
                    f"{instant:,} records enter and leave at one time. A death among them is at "
                    "risk at that time alone; the others are never at risk."
                )
        counts = None if frequency is None else _frequencies(data, frequency)
        weights = None if design is None else sampling_weights(design, data)
        if weights is not None and (weightless := (weights == 0).sum()):
            notes.append(f"{weightless:,} records have weight 0 and add nothing to any estimate.")
        people = None
        if subject is not None:
            people = _subjects(data[find(data, subject)], entries, times)
        clusters = None
        if design is not None:
            units = np.arange(len(data)) if people is None else people
            clusters = Clusters.of_design(design, data, units, counts if people is None else None)
            notes += clusters.notes
        if completed:
            notes.append(f"Times are completed {self._unit}s: a death at t happened in [t, t + 1).")
        self._notes = tuple(notes)
        self._records = Records(
            times, events, entries, counts, weights, people, clusters, bool(completed)
        )

    @classmethod
    def from_dates(
        cls,
        data: pd.DataFrame,
        *,
        start: str,
        death: str,
        last_seen: str,
        unit: str = "month",
        date_order: str | None = None,
        completed: bool = False,
        drop_missing: bool = False,
        **options: Any,
    ) -> Cohort:
        """A cohort from dates; ``death`` is blank for the living.

        ``date_order`` ("dmy", "mdy" or "ymd") settles dates such as 03/04/2020. A month is
        365.25 / 12 days, or a calendar month with ``completed=True``. Other options are those of
        ``Cohort``.

        >>> data = pd.DataFrame({"born": ["1 Jan 2020", "23/02/2020"], "died": ["2020-01-08", None],
        ...                      "seen": [None, "March 4, 2020"]})
        >>> ob.Cohort.from_dates(data, start="born", death="died", last_seen="seen", unit="day")
        Cohort(2 records, 1 events, time in days)
        """
        data, unit = columns.as_frame(data), time_unit(unit)
        names = [find(data, name) for name in (start, death, last_seen)]
        dates = parse_dates(data[list(dict.fromkeys(names))], date_order)
        began, died, seen = (dates[name] for name in names)
        ended = died.where(died.notna(), seen)
        if not drop_missing:
            refuse(data[names[0]], began.isna(), "is missing", DROP_HINT)
            refuse(data[names[2]], ended.isna(), "is missing, with no date of death,", DROP_HINT)
        refuse(data[names[0]], ended < began, "is after the end", "Correct those dates.")
        notes = columns.source_notes(data)
        if late := (died > seen).sum():
            notes.append(f"{late:,} deaths are dated after {names[2]!r}, and count as deaths.")
        times = (ended - began).dt.total_seconds() / (86_400 * DAYS[unit])
        if completed and unit in ("month", "year"):
            months = 12 * (ended.dt.year - began.dt.year) + ended.dt.month - began.dt.month
            months -= (ended.dt.day < began.dt.day) & ~ended.dt.is_month_end
            times = months // (12 if unit == "year" else 1)
        elif completed:
            times = np.floor(times)
        elif unit in ("month", "year"):
            notes.append(f"Times come from dates, with {DAYS[unit]:g} days to a {unit}.")
        time, event = f"{unit}s from {names[0]}", f"has {names[1]}"
        frame = data.assign(**{time: times, event: died.notna()})
        frame.attrs["notes"] = tuple(notes)
        options |= {"unit": unit, "completed": completed, "drop_missing": drop_missing}
        return cls(frame, time=time, event=event, **options)

    @property
    def data(self) -> pd.DataFrame:
        """A copy of the rows in use."""
        return self._data.copy()

    @property
    def unit(self) -> str:
        return self._unit

    @property
    def design(self) -> SurveyDesign | None:
        return self._design

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return (
            f"Cohort({len(self):,} records, {self._records.event.sum():,} events, "
            f"time in {self.unit}s{', survey design' if self.design else ''})"
        )


def require_cohort(cohort: object) -> Cohort:
    if not isinstance(cohort, Cohort):
        raise InputError(
            f"Give a Cohort, not a {type(cohort).__name__}: "
            "obsrisk.Cohort(data, time=..., event=..., unit=...)."
        )
    return cohort


def in_use(cohort: Cohort, names: Sequence[str], notes: list[str]) -> Array:
    """Which rows have these columns and carry weight."""
    complete = columns.complete_rows(cohort._data, names, cohort._drop_missing, notes)
    return complete & (cohort._records.weight > 0)


def select(cohort: Cohort, names: Sequence[str], notes: list[str]) -> tuple[pd.DataFrame, Records]:
    """The named columns and the records, for rows that have them and that carry weight."""
    records = cohort._records
    if not names and records.frequency is None and records.sampling is None:
        return cohort._data[[]], records
    found = list(dict.fromkeys(find(cohort._data, name) for name in names))
    keep = in_use(cohort, found, notes)
    if not keep.any():
        raise InputError("Every row that is left has a weight or frequency of 0.")
    frame = cohort._data[found]
    return (frame, records) if keep.all() else (frame[keep], records.take(np.flatnonzero(keep)))


def groups(cohort: Cohort, by: Names, notes: list[str]) -> list[tuple[dict[str, Any], Records]]:
    """Each group's labels and records."""
    frame, records = select(cohort, columns.as_list(by), notes)
    if frame.columns.empty:
        return [({}, records)]
    return [(labels, records.take(at)) for labels, at in columns.split(frame, list(frame.columns))]


def _times(data: pd.DataFrame, name: str, completed: bool) -> Array:
    times = columns.numbers(data, name, if_missing=DROP_HINT)
    if completed:
        remedy = (
            "Completed times are whole. For exact times leave out completed=True (--completed)."
        )
        refuse(data[find(data, name)], times != np.floor(times), "has a fraction", remedy)
    return times


def _frequencies(data: pd.DataFrame, name: str) -> Array:
    counts = columns.numbers(data, name, if_missing=DROP_HINT)
    remedy = "A frequency counts people; give sampling weights as SurveyDesign(weight=...)."
    refuse(data[find(data, name)], counts % 1 != 0, "has a fraction", remedy)
    return counts


def _subjects(column: pd.Series, entry: Array | None, time: Array) -> Array:
    refuse(column, column.isna(), "is missing", DROP_HINT)
    people = pd.factorize(column)[0]
    entry = np.zeros(len(time)) if entry is None else entry
    order = np.lexsort((time, entry, people))
    overlap = np.zeros(len(time), dtype=bool)
    overlap[order[1:]] = (np.diff(people[order]) == 0) & (entry[order[1:]] < time[order[:-1]])
    remedy = "Each of a person's rows must start (entry=) where the last one ended, or later."
    refuse(column, overlap, "has overlapping periods", remedy)
    return people
